using ActorKv.Commands.Scripting;
using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Commands.Tests;

/// <summary>Runs commands straight on shards, holding only those that the table names, and records what they would log.</summary>
internal sealed class LocalServer : IRespServer, IKeyListener, IDisposable
{
    private readonly CommandTable _table;
    private readonly Shard[] _shards;
    private readonly RequestParser _parser = new();
    private readonly HashSet<string> _tapped = [];

    public LocalServer(params CommandGroup[] groups)
    {
        _table = new CommandTable([.. groups, new CommandGroup(Family.Connection, [new("select", 2, Traits.Local, default, Select)])]);
        _shards = [.. Enumerable.Range(0, 3).Select(_ => new Shard(16) { Tap = this })];
        Context = new CommandContext(_shards) { Now = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds() };
        Context.Shared.Scripts.Services = new ScriptServices(_table);
    }

    /// <summary>Time stands still unless a test moves <see cref="Operation.Now"/>.</summary>
    public CommandContext Context { get; }

    /// <summary>The effects so far, each with its database.</summary>
    public List<(int Database, string[] Command)> Aof { get; } = [];

    public IReadOnlyList<Reply> Pipeline(IEnumerable<string[]> commands) => [.. commands.Select(Run)];

    /// <summary>Applies another server's AOF, years after it was written.</summary>
    public void Replay(LocalServer source)
    {
        (Context.Origin, Context.Now) = (Origin.File, long.MaxValue / 2);
        foreach ((int database, string[] command) in source.Aof)
        {
            Context.Database = database;
            this.Must(command.AsEnumerable());
        }

        (Context.Origin, Context.Now) = (Origin.Client, source.Context.Now);
    }

    public void Changing(int database, ReadOnlySpan<byte> key) => _tapped.Add(System.Text.Encoding.Latin1.GetString(key));

    public void ChangingAll(int database)
    {
    }

    public void Dispose()
    {
        Array.ForEach(_shards, shard => shard.Dispose());
        Context.Shared.Scripts.Dispose();
    }

    private static void Select(CommandContext context)
    {
        context.Database = context.DatabaseNumber(1);
        if (context.IsInner)
            context.Session.Database = context.Database;
        context.Reply.Ok();
    }

    private Reply Run(string[] args)
    {
        byte[] bytes = RespServerExtensions.Encode(args);
        _parser.Parse(bytes, 0, bytes.Length, new RequestLimits(int.MaxValue), out Request request, out _);
        if (!_table.TryResolve(request, out Command? command, out string? error))
            return new Reply('-', error.ReplaceLineEndings(" "));

        Context.Reply.Rewind(0);
        Context.Effects.Clear(int.MaxValue);
        Context.Acquire(ShardsFor(command, request));
        _tapped.Clear();
        Context.Run(command, request);
        for (int i = 0; i < Context.Effects.Count; i++)
        {
            string[] effect = Context.Effects.BytesOf(i).IsEmpty ? args : Decode(Context.Effects.BytesOf(i)).Texts;
            Aof.Add((Context.Effects[i].Database, effect));

            // A move of slots copies again only the keys that the tap hears of.
            Assert.True(_tapped.Overlaps(effect) || !NamesKeys(effect), $"{string.Join(' ', effect)} is logged, and the tap has not heard of its key.");
        }

        return Decode(Context.Reply.Buffer.Span);
    }

    private bool NamesKeys(string[] effect) =>
        _table.Find(System.Text.Encoding.Latin1.GetBytes(effect[0])) is { } command && (command.Keys != default || command.Family == Family.Stream);

    private ulong ShardsFor(Command command, Request request)
    {
        List<int> keys = [];
        command.Keys.Find(request, keys);
        return command.Has(Traits.WholeKeyspace)
            ? (1UL << _shards.Length) - 1
            : keys.Aggregate(0UL, (mask, at) => mask | (1UL << Key.ShardOf(Key.HashOf(request[at]), _shards.Length)));
    }

    private static Reply Decode(ReadOnlySpan<byte> bytes)
    {
        var stream = new MemoryStream(bytes.ToArray());
        Reply reply = Reply.Read(stream);
        Assert.Equal(stream.Length, stream.Position);
        return reply;
    }
}
