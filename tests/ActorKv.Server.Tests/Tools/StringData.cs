using System.Text;
using ActorKv.Keyspace;
using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Repair;

namespace ActorKv.Server.Tests.Tools;

/// <summary>A model of a keyspace of strings. APPEND makes a write that is lost, repeated or out of order show.</summary>
internal sealed class StringData : ISourceSink
{
    private int _database;

    public SortedDictionary<(int Database, string Key), string> Values { get; private init; } = [];

    public StringData Copy() => new() { Values = new(Values) };

    public void Apply(int database, params string[] words)
    {
        if (words is ["FLUSHALL"])
            Values.Clear();
        else if (words is ["DEL", var gone])
            Values.Remove((database, gone));
        else if (words is ["SET" or "APPEND", var key, var value])
            Values[(database, key)] = (words[0] == "SET" ? "" : Values.GetValueOrDefault((database, key))) + value;
        else
            Assert.Contains(words[0], new[] { "MULTI", "EXEC" });
    }

    public void StartFile(SourceFile file) => _database = 0;

    public void Add(in StoredValue value, long offset) =>
        Values.Add((value.Database, Encoding.Latin1.GetString(value.Key)), Encoding.Latin1.GetString(value.Bytes));

    public void Command(in Request request, in AofPlace place)
    {
        string[] words = new string[request.Count];
        for (int at = 0; at < words.Length; at++)
            words[at] = Encoding.Latin1.GetString(request[at]);
        if (words is ["SELECT", var number])
            _database = int.Parse(number);
        else
            Apply(_database, words);
    }

    /// <summary>Such as <c>a=1 3/b=2</c>, where b is in database 3.</summary>
    public override string ToString() => string.Join(' ', Values.Select(pair =>
        $"{(pair.Key.Database == 0 ? "" : $"{pair.Key.Database}/")}{pair.Key.Key}={pair.Value}"));
}
