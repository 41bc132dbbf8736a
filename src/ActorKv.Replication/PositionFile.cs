using System.Text;
using ActorKv.Node;
using ActorKv.Storage;
using ActorKv.Storage.Files;
using Microsoft.Extensions.Logging;

namespace ActorKv.Replication;

internal sealed record Position(Lineage Lineage, long Offset, int Database);

/// <summary>
/// Carries the place in the stream over a clean shutdown. It holds for the exact file that was left then, and is removed
/// before the first new write, so after a crash there is none.
/// </summary>
internal sealed class PositionFile(NodeEnvironment environment)
{
    private const int SampleSize = 4096;
    private const string Version = "1";

    private string Path => environment.Directory["actorkv.replication"];

    private string DataPath => environment.Settings.AppendOnly ? environment.AofPath : environment.SnapshotPath;

    /// <summary>Null unless it is whole, and describes the file that is about to be loaded.</summary>
    public Position? Read()
    {
        if (!environment.Files.FileExists(Path) || !environment.Files.FileExists(DataPath))
            return null;

        Position? position = Parse(ReadText());
        if (position is null)
            environment.Log.LogWarning("{Path} is damaged or is not of {Data}, so a full sync will be needed.", Path, DataPath);
        return position;
    }

    public void Write(Position position)
    {
        byte[] text = Encoding.ASCII.GetBytes(Describe(position));
        using IFile file = environment.Directory.CreateTemporary(Path);
        file.Write(0, text);
        file.Sync();
        environment.Directory.Sync();
    }

    public void Remove()
    {
        if (!environment.Files.FileExists(Path))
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

    private Position? Parse(string text)
    {
        if (text.Split(' ') is not [Version, var id, var formerId, var shared, var offset, var database, _]
            || !long.TryParse(shared, out long sharedUpTo) || !long.TryParse(offset, out long end)
            || !int.TryParse(database, out int selected))
        {
            return null;
        }

        var position = new Position(new Lineage(id, formerId == "-" ? null : formerId, sharedUpTo), end, selected);
        return text == Describe(position) && selected < environment.Settings.Databases ? position : null;
    }

    /// <summary>
    /// The checksum covers the line, and the data file's length and both ends, which hold its time, ids and checksums.
    /// </summary>
    private string Describe(Position position)
    {
        (Lineage lineage, long offset, int database) = position;
        string line = $"{Version} {lineage.Id} {lineage.FormerId ?? "-"} {lineage.SharedUpTo} {offset} {database}";
        using IFile data = environment.Files.OpenRead(DataPath);
        byte[] ends = new byte[2 * SampleSize];
        data.Read(0, ends.AsSpan(0, SampleSize));
        data.Read(Math.Max(0, data.Length - SampleSize), ends.AsSpan(SampleSize));
        return $"{line} {RedisCrc.Of([.. Encoding.ASCII.GetBytes($"{line} {data.Length}"), .. ends]):x16}\n";
    }
}
