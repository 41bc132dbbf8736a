using System.Text;
using ActorKv.Storage;
using ActorKv.Storage.Aof;

namespace ActorKv.EndToEnd.Tests.Manual;

/// <summary>Data directories that docs/backup.md describes, and that a node can't be made to write today.</summary>
internal static class ExampleFiles
{
    // The id of "ReJSON-RL", a string, and the end.
    private const string ModuleData = "\u0081E\u00e2R8\u00df\u0091,\u0003" + "\u0005\u0002{}\0";
    private const string Greeting = "\0\u0008greeting\u0005hello";

    /// <summary>A snapshot from 08:15 and an AOF from 11:40, in which the greeting changes after 14:30.</summary>
    public static void WriteMarchFirst(string directory)
    {
        Write(directory, "dump.rdb", Rdb($"\u00fa\u000factorkv-time-ms\u000d{MarchFirst("08:15:02.114")}{Greeting}"));
        Write(
            directory,
            "appendonly.aof",
            Frame(FrameKind.Start, 0, "11:40:27.903", "")
            + Frame(FrameKind.Writes, 1, "14:00:00.000", Commands("SELECT 0", "SET greeting hello"))
            + Frame(FrameKind.Writes, 2, "14:52:10.377", Commands("SET greeting late")));
    }

    public static void WriteWithModuleData(string directory) => Write(
        directory,
        "appendonly.aof",
        Rdb($"\u00f7{ModuleData}{Greeting}\u0007\u0006cart:7{ModuleData}")
        + Commands("SELECT 0", "JSON.SET cart:9 $ 1", "JSON.SET cart:9 $ 2"));

    private static long MarchFirst(string time) => DateTimeOffset.Parse($"2026-03-01T{time}Z").ToUnixTimeMilliseconds();

    /// <summary>With a checksum of zero, which stands for none.</summary>
    private static string Rdb(string records) => $"REDIS0010{records}\u00ff{new string('\0', 8)}";

    private static string Commands(params string[] lines) => string.Concat(
        from line in lines
        let words = line.Split(' ')
        select $"*{words.Length}\r\n{string.Concat(words.Select(word => $"${word.Length}\r\n{word}\r\n"))}");

    private static string Frame(FrameKind kind, long number, string time, string commands)
    {
        ulong checksum = RedisCrc.Of(Encoding.Latin1.GetBytes(commands));
        var header = new FrameHeader(kind, AofId: 1, number, Synced: 0, MarchFirst(time), commands.Length, checksum);
        byte[] line = new byte[FrameHeader.LongestLine];
        return Encoding.Latin1.GetString(line, 0, header.Write(line)) + commands;
    }

    private static void Write(string directory, string name, string bytes) =>
        File.WriteAllText(Path.Combine(Directory.CreateDirectory(directory).FullName, name), bytes, Encoding.Latin1);
}
