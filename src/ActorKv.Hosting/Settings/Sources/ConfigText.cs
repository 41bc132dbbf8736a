using ActorKv.Storage;

namespace ActorKv.Hosting.Settings.Sources;

/// <summary>Turns a settings file into lines, however an editor saved it.</summary>
internal static class ConfigText
{
    private const int LargestFile = 16 << 20;

    public static List<ConfigLine> Read(string path, string kind = "settings file")
    {
        try
        {
            using Stream file = Directory.Exists(path) ? throw new IOException("It is a directory.") : File.OpenRead(path);
            return Read(file, path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            string cause = error is FileNotFoundException or DirectoryNotFoundException
                ? "There is no such file."
                : error.Message;
            throw new SettingsException($"Can't read the {kind} {path}: {cause}");
        }
    }

    public static List<ConfigLine> Read(Stream stream, string name)
    {
        using var bytes = new MemoryStream();
        byte[] buffer = new byte[1 << 16];
        for (int count; (count = stream.Read(buffer)) > 0;)
        {
            bytes.Write(buffer, 0, count);
            if (bytes.Length > LargestFile)
                throw new SettingsException($"{name} is over {LargestFile >> 20} MB, too large for a settings file");
        }

        try
        {
            return [.. TextDecoder.Lines(bytes.ToArray(), name).Select(line => ConfigLine.Parse(line.Bytes))];
        }
        catch (InvalidTextException error)
        {
            throw new SettingsException(error.Message);
        }
    }

    public static IEnumerable<Directive> Directives(IEnumerable<ConfigLine> lines, string name)
    {
        bool followsPassword = false;
        foreach ((int index, ConfigLine line) in lines.Index())
        {
            if (line.ToDirective($"{name}, line {index + 1}") is { } directive)
                yield return directive with { FollowsPassword = followsPassword };
            followsPassword = UnknownSetting.HoldsPassword(line);
        }
    }
}
