using System.Collections.Concurrent;

namespace ActorKv.Storage.Files;

/// <summary>
/// Stands in for a hard link with a copy. The live AOF is linked while it still grows, and a link would show the later writes
/// too. So the source stays open, and <see cref="Complete"/> adds what it has gained, just before it loses its name. This
/// relies on files being only appended to.
/// </summary>
internal sealed class LinkCopier(IFileSystem files)
{
    private const int AlreadyExists = 17;
    private const int BufferSize = 1 << 20;

    // The journal waits for Complete, so Copy leaves it little to do.
    private const int Rounds = 3;

    private readonly ConcurrentDictionary<string, (IFile Source, string Target)> _latestBySource = new();
    private readonly Lock _copying = new();

    /// <summary>The target appears whole and synced, or not at all.</summary>
    public void Copy(string source, string target)
    {
        // One name for each source, so that the next copy removes what a crash has left.
        string temporary = Path.Combine(Path.GetDirectoryName(target)!, $"temp-copy-{Path.GetFileName(source)}");
        lock (_copying)
        {
            if (files.FileExists(target))
                throw new IOException($"Can't copy {source} as {target}: a file has that name", AlreadyExists);

            IFile original = files.OpenRead(source);
            try
            {
                files.Delete(temporary);
                using (IFile copy = files.Create(temporary))
                {
                    for (int round = 0; round < Rounds; round++)
                        CatchUp(original, copy);
                }

                files.Rename(temporary, target);
            }
            catch (IOException)
            {
                original.Dispose();
                files.Delete(temporary);
                throw;
            }

            if (_latestBySource.TryRemove(source, out (IFile Source, string Target) earlier))
                earlier.Source.Dispose();
            _latestBySource[source] = (original, target);
        }
    }

    /// <summary>Brings the latest copy of a file up to date, if there is one.</summary>
    public void Complete(string source)
    {
        if (!_latestBySource.TryRemove(source, out (IFile Source, string Target) latest))
            return;

        using IFile original = latest.Source;
        if (!files.FileExists(latest.Target))
            return;
        using IFile copy = files.OpenWrite(latest.Target);
        CatchUp(original, copy);
    }

    private static void CatchUp(IFile original, IFile copy)
    {
        (long at, long end) = (copy.Length, original.Length);
        if (at == end)
            return;

        // The journal takes back what a failed write has left.
        if (at > end)
            copy.Truncate(end);
        byte[] buffer = new byte[Math.Clamp(end - at, 0, BufferSize)];
        for (; at < end && original.Read(at, buffer) is > 0 and int count; at += count)
            copy.Write(at, buffer.AsSpan(0, count));
        copy.Sync();
    }
}
