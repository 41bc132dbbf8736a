using System.Text;
using ActorKv.Resp;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Aof;

/// <summary>The list of files that make up a log of Redis 7 or later: a base, if any, then the increments in order.</summary>
internal sealed record Manifest(IReadOnlyList<string> Paths)
{
    private const int LargestManifest = 16 << 20;

    public static Manifest Read(IFileSystem files, string path)
    {
        using IFile file = files.OpenRead(path);
        if (file.Length > LargestManifest)
            throw new DataFileException(FileProblem.Damaged, path, 0, "it is too large to be a manifest");

        ReadOnlySpan<byte> text = new FileWindow(file, path).Peek(LargestManifest);
        List<string> paths = [];
        bool hasBase = false;
        long lastIncrement = 0;
        foreach (Range range in text.Split((byte)'\n'))
        {
            DataFileException Damage(string cause) => new(FileProblem.Damaged, path, range.Start.Value, cause);

            if (Words.SkipSpace(text[range]) is [] or [(byte)'#', ..])
                continue;
            (string name, long sequence, string type) = ParseLine(text[range]) ?? throw Damage("a line lacks a valid file, seq or type");
            if (type == "h")
                continue;
            if (type == "b" ? hasBase : sequence <= lastIncrement)
                throw Damage(type == "b" ? "it names two bases" : "its increments are out of order");

            string part = Path.Combine(Path.GetDirectoryName(path)!, name);
            if (!files.FileExists(part))
                throw Damage($"it names {part}, which is missing");
            paths.Insert(type == "b" ? 0 : paths.Count, part);
            (hasBase, lastIncrement) = type == "b" ? (true, lastIncrement) : (hasBase, sequence);
        }

        return paths.Count > 0 ? new Manifest(paths) : throw new DataFileException(FileProblem.Damaged, path, 0, "it names no files");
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

    private static (string Name, long Sequence, string Type)? ParseLine(ReadOnlySpan<byte> line)
    {
        if (!Words.TrySplit(line, out List<byte[]> words) || words.Count % 2 != 0)
            return null;

        Dictionary<string, string> fields = new(StringComparer.OrdinalIgnoreCase);
        foreach (byte[][] pair in words.Chunk(2))
            fields[Encoding.UTF8.GetString(pair[0])] = Encoding.UTF8.GetString(pair[1]);

        return fields.TryGetValue("file", out string? name) && name.Length > 0 && name.IndexOfAny(['/', '\0']) < 0
            && long.TryParse(fields.GetValueOrDefault("seq"), out long sequence)
            && fields.GetValueOrDefault("type") is "b" or "h" or "i"
            ? (name, sequence, fields["type"])
            : null;
    }
}
