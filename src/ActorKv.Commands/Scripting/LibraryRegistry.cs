using System.Collections.Concurrent;

namespace ActorKv.Commands.Scripting;

/// <summary><paramref name="Code"/> is the whole source, with its <c>#!</c> line. It is all that is saved.</summary>
internal sealed record Library(string Name, byte[] Code, IReadOnlyList<Script> Functions);

/// <summary>What becomes of the libraries that are there when others are added.</summary>
internal enum LoadPolicy
{
    Append,
    Replace,
    Flush,
}

/// <summary>The function libraries. They are a part of the data, so they are propagated and saved.</summary>
internal sealed class LibraryRegistry(ScriptHost host)
{
    public const string BadName =
        "Library names can only contain letters, numbers, or underscores(_) and must be at least one character long";

    private readonly Dictionary<string, Library> _libraries = [];
    private readonly ConcurrentDictionary<string, (Script Function, Library Owner)> _functions =
        new(StringComparer.OrdinalIgnoreCase);
    private ScriptEngine? _engine;

    public ScriptEngine Engine => _engine ??= new ScriptEngine(host, isForFunctions: true);

    public IEnumerable<Library> All => _libraries.Values;

    public int Count => _libraries.Count;

    public int FunctionCount => _functions.Count;

    public long UsedBytes => _engine?.UsedBytes ?? 0;

    public static bool IsValidName(string name) =>
        name.Length > 0 && name.All(letter => char.IsAsciiLetterOrDigit(letter) || letter == '_');

    /// <summary>Any thread may call it.</summary>
    public Script? FindFunction(string name) => _functions.GetValueOrDefault(name).Function;

    /// <summary>Adds all of the libraries, or none. One from a file was once accepted, so it has no time limit.</summary>
    /// <remarks>Of Redis's errors for a name that is taken, only that of FUNCTION LOAD quotes the name.</remarks>
    /// <exception cref="CommandException">Nothing has changed.</exception>
    public List<Library> Load(IEnumerable<byte[]> sources, LoadPolicy policy, bool isFromFile, string quote = "")
    {
        List<Library> added = [];
        try
        {
            foreach (byte[] source in sources)
                added.Add(Compile(source, isFromFile));
            CheckNames(added, policy, quote);
        }
        catch (CommandException)
        {
            added.ForEach(Release);
            throw;
        }

        foreach (string name in (policy == LoadPolicy.Flush ? All : added).Select(library => library.Name).ToList())
            Remove(name);
        foreach (Library library in added)
        {
            _libraries.Add(library.Name, library);
            foreach (Script function in library.Functions)
                _functions[function.Name] = (function, library);
        }

        return added;
    }

    public bool Remove(string name)
    {
        if (!_libraries.Remove(name, out Library? library))
            return false;
        foreach (Script function in library.Functions)
            _functions.TryRemove(function.Name, out _);
        Release(library);
        return true;
    }

    public void Clear()
    {
        _libraries.Clear();
        _functions.Clear();
        _engine?.Dispose();
        _engine = null;
    }

    private static string TakeName(ref ReadOnlySpan<byte> source)
    {
        const string Option = "name=";
        if (!source.StartsWith("#!"u8))
            throw new CommandException("ERR Missing library metadata");

        string[] words = Script.TakeShebang(ref source, "ERR Invalid library metadata");
        string? name = null;
        foreach (string word in words[1..])
        {
            if (!word.StartsWith(Option, StringComparison.OrdinalIgnoreCase))
                throw new CommandException($"ERR Invalid metadata value given: {word}");
            name = name is null
                ? word[Option.Length..]
                : throw new CommandException("ERR Invalid metadata value, name argument was given multiple times");
        }

        if (name is null || !IsValidName(name))
            throw new CommandException(name is null ? "ERR Library name was not given" : $"ERR {BadName}");
        return words[0].Equals("#!lua", StringComparison.OrdinalIgnoreCase)
            ? name
            : throw new CommandException($"ERR Engine '{words[0][2..]}' not found");
    }

    private Library Compile(byte[] source, bool isFromFile)
    {
        ReadOnlySpan<byte> body = source;
        string name = TakeName(ref body);
        return new Library(name, source, Engine.LoadLibrary(body, isFromFile));
    }

    private void CheckNames(List<Library> added, LoadPolicy policy, string quote)
    {
        HashSet<string> libraries = [], functions = new(StringComparer.OrdinalIgnoreCase);
        foreach (Library library in added)
        {
            if (!libraries.Add(library.Name) || (policy == LoadPolicy.Append && _libraries.ContainsKey(library.Name)))
                throw new CommandException($"ERR Library {quote}{library.Name}{quote} already exists");
        }

        foreach (Script function in added.SelectMany(library => library.Functions))
        {
            bool isTaken = policy != LoadPolicy.Flush
                && _functions.TryGetValue(function.Name, out var existing) && !libraries.Contains(existing.Owner.Name);
            if (isTaken || !functions.Add(function.Name))
                throw new CommandException($"ERR Function {function.Name} already exists");
        }
    }

    private void Release(Library library)
    {
        foreach (Script function in library.Functions)
            Engine.Release(function);
    }
}
