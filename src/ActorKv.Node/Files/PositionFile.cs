using System.Text;
using ActorKv.Storage;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Files;

/// <summary>
/// Ties a place in the replication stream to one exact data file: to a snapshot until the next save, or to the AOF from a clean
/// shutdown until the next start. Start-up uses it, then one save at a time, and then the shutdown.
/// </summary>
internal sealed class PositionFile(NodeEnvironment environment)
{
    private const int SampleSize = 4096;
    private const string Version = "1";

    public string Path => environment.Directory["actorkv.replication"];

    public bool Exists => environment.Files.FileExists(Path);

    /// <summary>Null unless it is whole, and describes that file as it is now.</summary>
    public StreamPlace? ReadFor(string dataPath)
    {
        if (!Exists || !environment.Files.FileExists(dataPath))
            return null;

        string text = ReadText();
        if (text.Split(' ') is not [Version, .. var history, var offset, var database, _]
            || !long.TryParse(offset, out long end) || !int.TryParse(database, out int selected))
        {
            return null;
        }

        var place = new StreamPlace(string.Join(' ', history), end, selected);
        return text == Describe(place, dataPath) ? place : null;
    }

    /// <summary>A failure costs only a full sync, so it is only logged.</summary>
    public void Write(StreamPlace place, string dataPath)
    {
        // Half a file would pass for a sign that the data file has been changed.
        string temporary = $"{Path}.new";
        try
        {
            using (IFile file = environment.Directory.CreateTemporary(temporary))
            {
                file.Write(0, Encoding.ASCII.GetBytes(Describe(place, dataPath)));
                file.Sync();
            }

            environment.Files.Rename(temporary, Path);
            environment.Directory.Sync();
        }
        catch (IOException error)
        {
            environment.Directory.DeleteQuietly(temporary);
            environment.Log.LogWarning("The next start may need a full sync: {Cause}", error.Message);
        }
    }

    public void Remove()
    {
        if (!Exists)
            return;
        environment.Files.Delete(Path);
        environment.Directory.Sync();
    }

    private string ReadText()
    {
        using IFile file = environment.Files.OpenRead(Path);
        byte[] bytes = new byte[SampleSize];
        try
        {
            return TextDecoder.Text(bytes.AsSpan(0, file.Read(0, bytes)), Path).Trim() + "\n";
        }
        catch (InvalidTextException)
        {
            return "";
        }
    }

    /// <summary>
    /// The checksum covers the line, and the data file's length and both ends, which hold its time, ids and checksums.
    /// </summary>
    private string Describe(StreamPlace place, string dataPath)
    {
        string line = $"{Version} {place.History} {place.Offset} {place.Database}";
        using IFile data = environment.Files.OpenRead(dataPath);
        byte[] ends = new byte[2 * SampleSize];
        data.Read(0, ends.AsSpan(0, SampleSize));
        data.Read(Math.Max(0, data.Length - SampleSize), ends.AsSpan(SampleSize));
        return $"{line} {RedisCrc.Of([.. Encoding.ASCII.GetBytes($"{line} {data.Length}"), .. ends]):x16}\n";
    }
}
