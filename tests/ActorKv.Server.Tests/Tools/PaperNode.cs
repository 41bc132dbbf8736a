using System.Text;
using ActorKv.Storage.Aof;

namespace ActorKv.Server.Tests.Tools;

/// <summary>
/// Leaves in /data the files that a node with history would, under a clock that the test sets, and remembers every state that
/// the data has had. Each step takes ten seconds.
/// </summary>
internal sealed class PaperNode
{
    public const string Dump = "/data/dump.rdb";

    private readonly Bench _bench;
    private FrameBuilder _frames = new(new ChainPosition(7, 0));
    private StringData _data = new();

    public PaperNode(Bench bench)
    {
        _bench = bench;
        _bench[Bench.Aof] = Start(_frames.Position);
    }

    /// <summary>Unix seconds.</summary>
    public long Now { get; set; } = 100;

    public bool Timestamps { get; init; }

    public List<string> States { get; } = [""];

    public ChainPosition Position => _frames.Position;

    public PaperNode Write(params string[] commands)
    {
        Array.ForEach(commands, command => Write(0, command.Split(' ')));
        return this;
    }

    /// <summary>Several commands are a transaction.</summary>
    public void Write(int database, params string[][] commands)
    {
        _frames.Timestamps = Timestamps;
        _frames.At((Now += 10) * 1000);
        foreach (string[] words in commands.Length == 1 ? commands : [["MULTI"], .. commands, ["EXEC"]])
        {
            string bulks = string.Concat(words.Select(word => $"${word.Length}\r\n{word}\r\n"));
            byte[] bytes = Encoding.Latin1.GetBytes($"*{words.Length}\r\n{bulks}");
            if (words[0] == "FLUSHALL")
                _frames.AppendFlush(database, bytes);
            else if (words[0] is "MULTI" or "EXEC")
                _frames.AppendAnywhere(bytes);
            else
                _frames.Append(database, bytes);
            _data.Apply(database, words);
        }

        States.Add(_data.ToString());
        Flush();
    }

    public PaperNode Mark()
    {
        _frames.Mark((Now += 10) * 1000);
        Flush();
        return this;
    }

    /// <summary>Returns the path that the former snapshot now has, if there was one.</summary>
    public string Save()
    {
        _frames.Cut();
        Now += 10;
        string kept = _bench.Disk.FileExists(Dump) ? Keep(Dump) : null;
        _bench[Dump] = Snapshot(new AofRelation.At(_frames.Position, _bench[Bench.Aof].Length));
        return kept;
    }

    /// <summary>Returns the path that the former AOF now has. What is written meanwhile is in both.</summary>
    public string Rewrite(Action meanwhile = null)
    {
        _frames.Cut();
        Now += 10;
        (string head, int cut) = (Snapshot(null) + Start(_frames.Position), _bench[Bench.Aof].Length);
        meanwhile?.Invoke();
        string kept = Keep(Bench.Aof);
        _bench[Bench.Aof] = head + _bench[Bench.Aof][cut..];
        return kept;
    }

    /// <summary>The result cuts the live AOF back to here, so that later writes use the same id and numbers again.</summary>
    public Action Branch()
    {
        // Both branches start with a SELECT, so their frames may even have the same offsets.
        _frames.Cut();
        (string aof, ChainPosition position, StringData data) = (_bench[Bench.Aof], _frames.Position, _data.Copy());
        return () =>
        {
            (_bench[Bench.Aof], _frames, _data) = (aof, new FrameBuilder(position), data.Copy());
            States.Add(_data.ToString());
        };
    }

    private string Snapshot(AofRelation relation) =>
        Bench.Snapshot(Now, relation, [.. _data.Values.Select(pair => (pair.Key.Database, pair.Key.Key, pair.Value))]);

    private string Start(ChainPosition position)
    {
        var frame = new Resp.ByteBuffer();
        FrameBuilder.WriteFrame(FrameKind.Start, position, Now * 1000, [], frame);
        return Encoding.Latin1.GetString(frame.Span);
    }

    private string Keep(string path)
    {
        string kept = $"/data/history/{DateTimeOffset.FromUnixTimeSeconds(Now):yyyyMMdd'T'HHmmss}.000Z-{Path.GetFileName(path)}";
        _bench[kept] = _bench[path];
        return kept;
    }

    private void Flush()
    {
        _frames.Close();
        _bench[Bench.Aof] += Encoding.Latin1.GetString(_frames.Output.Span);
        _frames.Output.Clear();
        _frames.Synced = _frames.Position.Number;
    }
}
