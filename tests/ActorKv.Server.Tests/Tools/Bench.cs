using System.Text;
using System.Text.Json.Nodes;
using ActorKv.Keyspace;
using ActorKv.Resp;
using ActorKv.Server.Tools;
using ActorKv.Storage;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Rdb;
using ActorKv.Storage.Repair;
using ActorKv.Testing.Disk;

namespace ActorKv.Server.Tests.Tools;

internal sealed record ToolResult(int Code, string Text)
{
    public JsonNode Json => JsonNode.Parse(Text);
}

/// <summary>The tools on a simulated disk, and files to give them. Files are Latin-1 text, and times are Unix seconds.</summary>
internal sealed class Bench(SimulatedDisk disk = null)
{
    public const string Aof = "/data/appendonly.aof";

    public SimulatedDisk Disk { get; } = disk ?? new SimulatedDisk();

    public TimeProvider Clock { get; set; } = TimeProvider.System;

    public string this[string path]
    {
        get => Encoding.Latin1.GetString(Disk.ReadAllBytes(path));
        set => Disk.WriteAllBytes(path, Encoding.Latin1.GetBytes(value));
    }

    public static string Plain(params string[] commands) =>
        Encoding.Latin1.GetString(RespServerExtensions.Encode(commands.Select(command => command.Split(' '))));

    /// <summary>
    /// A start frame, then one frame for each group of commands, which are parted by semicolons. All is marked as synced.
    /// </summary>
    public static string Frames(uint aofId, long start, params (long Time, string Commands)[] groups)
    {
        var frames = new FrameBuilder(new ChainPosition(aofId, 0));
        FrameBuilder.WriteFrame(FrameKind.Start, frames.Position, start * 1000, [], frames.Output);
        foreach ((long time, string commands) in groups)
        {
            frames.Close();
            frames.At(time * 1000);
            foreach (string command in commands.Split("; "))
            {
                if (command.StartsWith("FLUSH", StringComparison.Ordinal))
                    frames.AppendFlush(0, Encoding.Latin1.GetBytes(Plain(command)));
                else if (command is "MULTI" or "EXEC")
                    frames.AppendAnywhere(Encoding.Latin1.GetBytes(Plain(command)));
                else
                    frames.Append(0, Encoding.Latin1.GetBytes(Plain(command)));
            }
        }

        frames.Synced = frames.Position.Number;
        frames.Mark(groups.Select(group => group.Time).Append(start).Max() * 1000);
        return Encoding.Latin1.GetString(frames.Output.Span);
    }

    public static string Snapshot(long time, params (int Database, string Key, string Value)[] keys) =>
        Snapshot(time, relation: null, keys);

    public static string Snapshot(long time, AofRelation relation, params (int Database, string Key, string Value)[] keys)
    {
        (var bytes, var encoder, var checksum) = (new ByteBuffer(), new RdbEncoder(false), RedisCrc.Start());
        RdbFraming.WriteHeader(bytes, time * 1000, isAofBase: false);
        if (relation is not null)
            RdbFraming.WriteRelation(bytes, relation);
        encoder.StartChunk();
        foreach ((int database, string key, string value) in keys)
        {
            (byte[] name, byte[] text) = (Encoding.Latin1.GetBytes(key), Encoding.Latin1.GetBytes(value));
            encoder.Write(
                new StoredValue
                {
                    Database = database,
                    Key = name,
                    Kind = ValueKind.String,
                    ExpiresAt = Expiry.Never,
                    Bytes = text,
                },
                bytes);
        }

        checksum.Append(bytes.Span);
        RdbFraming.WriteEnd(bytes, checksum);
        return Encoding.Latin1.GetString(bytes.Span);
    }

    /// <summary>Writes Redis's directory: a base, then increments.</summary>
    public void RedisAof(string baseRdb, params string[] increments)
    {
        this["/data/appendonlydir/appendonly.aof.1.base.rdb"] = baseRdb;
        string manifest = "file appendonly.aof.1.base.rdb seq 1 type b\n";
        for (int number = 1; number <= increments.Length; number++)
        {
            this[$"/data/appendonlydir/appendonly.aof.{number}.incr.aof"] = increments[number - 1];
            manifest += $"file appendonly.aof.{number}.incr.aof seq {number} type i\n";
        }

        this["/data/appendonlydir/appendonly.aof.manifest"] = manifest;
    }

    public ToolResult Run(string line, string typed = null)
    {
        var output = new StringWriter();
        var terminal = new Terminal(output, output) { Keyboard = typed is null ? null : new StringReader(typed) };
        return new ToolResult(ToolProgram.Run(line.Split(' '), new ToolContext(Disk, Clock, terminal)), output.ToString());
    }

    public string Expect(int code, string line, string typed = null)
    {
        ToolResult result = Run(line, typed);
        Assert.True(result.Code == code, $"Exit {result.Code}: {result.Text}");
        return result.Text;
    }

    /// <summary>What a node would load from a sound file, in the form of <see cref="StringData.ToString"/>.</summary>
    public string Data(string path)
    {
        using var source = DataSource.Open(Disk, path);
        var data = new StringData();
        Assert.Equal(Verdict.Sound, source.Read(data).Verdict);
        return data.ToString();
    }

    /// <summary>Restores /data to a new directory.</summary>
    public (string Data, string Text) Restored(string options = "")
    {
        string directory = $"/restored{Disk.OperationCount}";
        string text = Expect(0, $"restore /data --out {directory} --no-dump {options}".TrimEnd());
        return (Data($"{directory}/appendonly.aof"), text);
    }

    /// <summary>Changes the last letter of a text that is in the file once.</summary>
    public void Spoil(string path, string text)
    {
        Assert.Equal(2, this[path].Split(text).Length);
        this[path] = this[path].Replace(text, text[..^1] + (char)(text[^1] ^ 1));
    }

    /// <summary>A sound AOF's commands, without SELECT.</summary>
    public string Commands(string path, string filter = "") =>
        string.Join("; ", JsonNode.Parse(Expect(0, $"inspect {path} --json{filter}"))["commands"]
            .AsArray().Select(command => string.Join(' ', command["args"].AsArray())));
}
