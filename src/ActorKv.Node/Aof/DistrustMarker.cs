using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Aof;

/// <summary>
/// An empty file that exists from a failed sync of the AOF until its rewrite. The cache may still show the pages that
/// were dropped, so a restart must know not to trust them. A power cut empties the cache, so the marker needs no sync.
/// </summary>
internal sealed class DistrustMarker(NodeEnvironment environment)
{
    public bool IsSet => environment.Files.FileExists(Path);

    private string Path => environment.AofPath + ".sync-failed";

    public void Set()
    {
        try
        {
            if (!IsSet)
                environment.Files.Create(Path).Dispose();
        }
        catch (IOException error)
        {
            environment.Log.LogWarning("{Cause}", error.Message);
        }
    }

    public void Clear() => environment.Files.Delete(Path);
}
