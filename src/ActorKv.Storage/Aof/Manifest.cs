using System.Text;
using ActorKv.Resp;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Aof;

/// <summary>The list of files that make up an AOF of Redis 7 or later: a base, if any, then the increments in order.</summary>
internal sealed record Manifest(IReadOnlyList<string> Paths)
{
    private const int LargestManifest = 16 << 20;

    public static Manifest Read(IFileSystem files, string path)
    {
        using IFile file = files.OpenRead(path);
        if (file.Length > LargestManifest)
            throw new DataFileException(FileProblem.Damaged, path, 0, "it is too large to be a manifest");

        List<string> paths = [];
        bool hasBase = false;
        long lastIncrement = 0;
        foreach (TextLine line in LinesOf(file, path))
        {
            DataFileException Damage(string cause) => new(FileProblem.Damaged, path, line.Offset, cause);

            byte[] text = Encoding.Latin1.GetBytes(line.Bytes);
            if (InlineArguments.SkipSpace(text) is [] or [(byte)'#', ..])
                continue;
            (string name, long sequence, string type) = ParseLine(text, Damage);
            if (type == "h")
                continue;
            if (type == "b" ? hasBase : sequence <= lastIncrement)
                throw Damage(type == "b" ? "it names two bases" : "its increments are out of order");

            string part = Path.Combine(Path.GetDirectoryName(path)!, name);
            if (!files.FileExists(part))
                throw Damage($"it names {part}, which is missing");
            if (paths.Contains(part))
                throw Damage($"it names {part} twice");
            paths.Insert(type == "b" ? 0 : paths.Count, part);
            (hasBase, lastIncrement) = type == "b" ? (true, lastIncrement) : (hasBase, sequence);
        }

        return paths.Count > 0
            ? new Manifest(paths)
            : throw new DataFileException(FileProblem.Damaged, path, 0, "it names no files");
    }

    public static string Line(string name, long sequence, char type)
    {
        bool isPlain = name.All(letter => letter > ' ' && !"\"'\\".Contains(letter));
        string word = isPlain ? name : $"\"{string.Concat(Encoding.UTF8.GetBytes(name).Select(value => $"\\x{value:x2}"))}\"";
        return $"file {word} seq {sequence} type {type}\n";
    }

    /// <summary>Differs if any of the files does.</summary>
    public string Fingerprint(IFileSystem files)
    {
        // Not Redis's CRC-64, which is the same for every file that ends in its own checksum.
        var hash = new System.IO.Hashing.XxHash128();
        foreach (string path in Paths)
        {
            using IFile file = files.OpenRead(path);
            hash.Append(BitConverter.GetBytes(file.Length));
            for (var input = new FileWindow(file, path); input.Peek(1) is { IsEmpty: false } bytes; input.Skip(bytes.Length))
                hash.Append(bytes);
        }

        return Convert.ToHexStringLower(hash.GetCurrentHash());
    }

    private static List<TextLine> LinesOf(IFile file, string path)
    {
        try
        {
            return TextDecoder.Lines(new FileWindow(file, path).Peek(LargestManifest), "it");
        }
        catch (InvalidTextException error)
        {
            throw new DataFileException(FileProblem.Damaged, path, 0, error.Message.Replace("it, line", "line"));
        }
    }

    private static (string Name, long Sequence, string Type) ParseLine(byte[] line, Func<string, DataFileException> damage)
    {
        string invalid = "a line lacks a valid file, seq or type"
            + (line.Any(value => value is > 126 or (< 32 and not 9)) ? ", and has a control or non-ASCII character" : "");
        if (!InlineArguments.TrySplit(line, out List<byte[]> words) || words.Count % 2 != 0)
            throw damage(invalid);

        // Redis lets the last one win, which drops a file where two lines have run together.
        Dictionary<string, string> fields = new(StringComparer.OrdinalIgnoreCase);
        foreach (string[] pair in words.Select(word => Encoding.UTF8.GetString(word)).Chunk(2))
        {
            if (!fields.TryAdd(pair[0], pair[1]))
                throw damage($"a line has the field {pair[0]} twice; each file needs a line of its own");
        }

        return fields.TryGetValue("file", out string? name) && name.Length > 0 && name.IndexOfAny(['/', '\0']) < 0
            && long.TryParse(fields.GetValueOrDefault("seq"), out long sequence)
            && fields.GetValueOrDefault("type") is "b" or "h" or "i"
            ? (name, sequence, fields["type"])
            : throw damage(invalid);
    }
}
