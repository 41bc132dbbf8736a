using System.Text;
using ActorKv.Keyspace;
using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Tests.Rdb;
using ActorKv.Testing.Disk;

namespace ActorKv.Storage.Tests.Aof;

public enum AofBase
{
    None,
    Preamble,
    Commands,
}

/// <summary>Writes an AOF as the journal does, and remembers what a reader should find in it. Bytes are Latin-1 text.</summary>
internal sealed class SampleAof
{
    public const uint Id = 0xa1b2c3d4;
    public const long Began = 1_700_000_000_000;

    private readonly string _base;
    private long _time = Began;

    public SampleAof(AofBase layout = AofBase.None, bool timestamps = false)
    {
        Frames = new FrameBuilder(new ChainPosition(Id, 0)) { Timestamps = timestamps };
        var disk = new SimulatedDisk();
        var format = new SnapshotFormat(IsAofBase: true, AsCommands: layout != AofBase.Preamble, Compress: true, Checksum: true);
        var file = new SnapshotFile(new FileAppender(disk.Create("/log")), format, Began);
        foreach (string key in layout == AofBase.None ? [] : new[] { "x", "y" })
        {
            var chunk = new ByteBuffer();
            new SampleKey(0, key, ValueKind.String, ["old"]).WriteTo(format.NewEncoder(), chunk, null);
            file.Append(chunk.Span);
            Commands.Add($"SET {key} old");
        }

        file.End();
        var start = new ByteBuffer();
        FrameBuilder.WriteFrame(FrameKind.Start, Frames.Position, Began, [], start);
        _base = SampleKey.Text(disk.ReadAllBytes("/log")) + SampleKey.Text(start.Span);
        EndUnit();
    }

    public FrameBuilder Frames { get; }

    public List<string> Commands { get; } = [];

    /// <summary>The places where the AOF holds whole transactions, and how many commands come before each.</summary>
    public List<(int Length, int Commands)> Ends { get; } = [];

    public string Text => _base + SampleKey.Text(Frames.Output.Span);

    public static string Encode(params string[] commands) => string.Concat(commands.Select(command =>
        $"*{command.Split(' ').Length}\r\n{string.Concat(command.Split(' ').Select(word => $"${word.Length}\r\n{word}\r\n"))}"));

    /// <summary>One group of commands, a second after the last.</summary>
    public SampleAof Write(params string[] commands)
    {
        Frames.At(_time += 1000);
        foreach (string command in commands)
        {
            byte[] bytes = SampleKey.Bytes(Encode(command));
            if (command == "FLUSHALL")
                Frames.AppendFlush(0, bytes);
            else if (command is "MULTI" or "EXEC")
                Frames.AppendAnywhere(bytes);
            else
                Frames.Append(0, bytes);
        }

        Commands.AddRange(commands);
        return EndUnit();
    }

    public SampleAof Seal()
    {
        Frames.Synced = Frames.Position.Number;
        Frames.Mark(_time);
        return EndUnit();
    }

    private SampleAof EndUnit()
    {
        Frames.Close();
        Ends.Add((_base.Length + Frames.Output.Length, Commands.Count));
        return this;
    }
}

/// <summary>What reading an AOF gave. A preamble's keys show as SET commands, and SELECT shows only in the databases.</summary>
internal sealed class Reading : IAofSink
{
    private int _database;

    public Reading(string text)
        : this(SampleKey.Bytes(text))
    {
    }

    public Reading(byte[] bytes)
    {
        try
        {
            Summary = AofReader.Read(Dump.Window(bytes), this);
        }
        catch (DataFileException error)
        {
            Refusal = error;
        }
    }

    public List<string> Commands { get; } = [];

    public List<(int Database, AofPlace Place)> Places { get; } = [];

    public AofSummary Summary { get; }

    public DataFileException Refusal { get; }

    public string Verdict => Refusal?.Problem.ToString() ?? (Summary.TornEnd is null ? "Sound" : "Torn");

    public void Add(in StoredValue value, long offset) =>
        Commands.Add($"SET {SampleKey.Text(value.Key)} {SampleKey.Text(value.Bytes)}");

    public void Command(in Request request, in AofPlace place)
    {
        if (request.Count == 2 && request.Is(0, "SELECT"u8) && int.TryParse(request[1], out _database))
            return;
        var line = new StringBuilder(request.Text(0));
        for (int i = 1; i < request.Count; i++)
            line.Append(' ').Append(request.Text(i));
        Commands.Add(line.ToString());
        Places.Add((_database, place));
    }
}
