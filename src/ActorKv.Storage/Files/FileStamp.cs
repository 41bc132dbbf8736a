using System.IO.Hashing;

namespace ActorKv.Storage.Files;

/// <summary>
/// Recognises a data file without reading all of it: by its length and its two ends, which hold its times and checksums.
/// </summary>
internal static class FileStamp
{
    private const int SampleSize = 4096;

    public static ulong Of(IFile file)
    {
        byte[] ends = new byte[2 * SampleSize];
        file.Read(0, ends.AsSpan(0, SampleSize));
        file.Read(Math.Max(0, file.Length - SampleSize), ends.AsSpan(SampleSize));
        return XxHash3.HashToUInt64(ends, seed: file.Length);
    }

    public static ulong Of(IFileSystem files, string path)
    {
        using IFile file = files.OpenRead(path);
        return Of(file);
    }
}
