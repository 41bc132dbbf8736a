using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;
using System.Text;

namespace ActorKv.Commands.Scripting;

/// <summary>Compiled scripts by their SHA-1. Of those that came by EVAL alone, only the most recently used are kept.</summary>
internal sealed class ScriptCache(ScriptHost host)
{
    private const int HashLength = 2 * SHA1.HashSizeInBytes;
    private const int MostEvictable = 500;

    private readonly ConcurrentDictionary<string, LinkedListNode<Script>> _scripts = new(StringComparer.OrdinalIgnoreCase);
    private readonly LinkedList<Script> _evictable = [];
    private ScriptEngine? _engine;

    public ScriptEngine Engine => _engine ??= new ScriptEngine(host, isForFunctions: false);

    public int Count => _scripts.Count;

    public long UsedBytes => _engine?.UsedBytes ?? 0;

    [SuppressMessage("Security", "CA5350", Justification = "The protocol names scripts by SHA-1.")]
    public static string HashOf(ReadOnlySpan<byte> text) => Convert.ToHexStringLower(SHA1.HashData(text));

    /// <summary>A faulty <c>#!</c> line declares nothing.</summary>
    public static ScriptFlags FlagsOfSource(ReadOnlySpan<byte> source)
    {
        try
        {
            return source.StartsWith("#!"u8) ? TakeFlags(ref source) : ScriptFlags.Undeclared;
        }
        catch (CommandException)
        {
            return ScriptFlags.Undeclared;
        }
    }

    /// <summary>Any thread may call it.</summary>
    public ScriptFlags FlagsOfCached(string hash) => _scripts.GetValueOrDefault(hash)?.Value.Flags ?? ScriptFlags.Undeclared;

    public Script? Find(ReadOnlySpan<byte> hash)
    {
        Span<char> name = stackalloc char[HashLength];
        return hash.Length == HashLength && Encoding.Latin1.TryGetChars(hash, name, out _) ? Use(name)?.Value : null;
    }

    public Script Add(ReadOnlySpan<byte> source, bool isEvictable)
    {
        string hash = HashOf(source);
        if (Use(hash) is { } known)
        {
            if (!isEvictable)
                known.List?.Remove(known);
            return known.Value;
        }

        ScriptFlags flags = source.StartsWith("#!"u8) ? TakeFlags(ref source) : ScriptFlags.Undeclared;
        var added = new LinkedListNode<Script>(new Script(hash, flags, Engine.CompileScript(source)));
        _scripts[hash] = added;
        if (isEvictable)
            _evictable.AddLast(added);
        if (_evictable is { Count: > MostEvictable, First.Value: var oldest })
        {
            _evictable.RemoveFirst();
            _scripts.TryRemove(oldest.Name, out _);
            Engine.Release(oldest);
        }

        return added.Value;
    }

    public void Clear()
    {
        _scripts.Clear();
        _evictable.Clear();
        _engine?.Dispose();
        _engine = null;
    }

    private static ScriptFlags TakeFlags(ref ReadOnlySpan<byte> source)
    {
        const string Option = "flags=";
        string[] words = Script.TakeShebang(ref source, "ERR Invalid script shebang");
        if (words[0] != "#!lua")
            throw new CommandException($"ERR Unexpected engine in script shebang: {words[0]}");

        ScriptFlags flags = ScriptFlags.None;
        foreach (string word in words[1..])
        {
            if (!word.StartsWith(Option, StringComparison.Ordinal))
                throw new CommandException($"ERR Unknown lua shebang option: {word}");
            foreach (string name in word == Option ? [] : word[Option.Length..].Split(','))
            {
                flags |= Script.FlagNamed(name) is not ScriptFlags.None and var flag
                    ? flag
                    : throw new CommandException($"ERR Unexpected flag in script shebang: {name}");
            }
        }

        return flags;
    }

    private LinkedListNode<Script>? Use(ReadOnlySpan<char> hash)
    {
        _scripts.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(hash, out LinkedListNode<Script>? found);
        if (found?.List is not null)
        {
            _evictable.Remove(found);
            _evictable.AddLast(found);
        }

        return found;
    }
}
