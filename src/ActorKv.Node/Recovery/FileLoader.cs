using ActorKv.Commands;
using ActorKv.Commands.Scripting;
using ActorKv.Keyspace;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;
using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Recovery;

/// <summary>Reads files into the shards, and reports progress. One thread reads, while all shards insert and replay.</summary>
internal sealed class FileLoader(
    NodeEnvironment environment, ShardSet shards, Sequencer sequencer, ScriptHost scripts, Published<LoadStatus> status,
    CommandTable commands, CancellationToken cancellation)
{
    private static readonly TimeSpan ProgressInterval = TimeSpan.FromSeconds(1);

    private readonly KeyCounts _keys = new();
    private long _earlierFiles;

    /// <summary>Starts the count of progress, with the size of all the files that are to be loaded.</summary>
    public void Expect(long bytes) =>
        status.Value = new LoadStatus { StartedAt = environment.Clock.GetUtcNow(), TotalBytes = bytes };

    public void LoadSnapshot(IFile file, string path, bool dropExpired) => Load(file, path, input =>
    {
        KeyLoader keys = NewKeyLoader(path, dropExpired);
        RdbSummary summary = RdbReader.Read(input, keys);
        keys.Finish();
        if (input.Remaining > 0)
            environment.Log.LogWarning("{Path} has {Count} bytes after its end, which are ignored, as in Redis.", path, input.Remaining);
        return summary;
    });

    /// <summary>Loads one of the files that make up an AOF.</summary>
    public AofSummary LoadAof(IFile file, string path) => Load(file, path, input =>
    {
        // A later command may yet take a key's expiry away.
        var sink = new AofSink(NewKeyLoader(path, dropExpired: false), new Replayer(environment, sequencer, commands, path));
        AofSummary summary = AofReader.Read(input, sink);
        sink.Finish();
        return summary;
    });

    private KeyLoader NewKeyLoader(string path, bool dropExpired) => new(environment, sequencer.Shards, scripts, _keys, path, dropExpired);

    private void Publish(long offset) => status.Value = status.Value with
    {
        LoadedBytes = _earlierFiles + offset,
        KeysLoaded = _keys.Loaded,
        KeysExpired = _keys.Expired,
    };

    private T Load<T>(IFile file, string path, Func<FileWindow, T> read)
    {
        environment.Log.LogInformation("Loading {Path} ({Size} bytes)", path, file.Length);
        long started = environment.Clock.GetTimestamp();
        long reported = started;
        T result = read(new FileWindow(file, path)
        {
            Progress = offset =>
            {
                cancellation.ThrowIfCancellationRequested();
                Publish(offset);
                if (environment.Clock.GetElapsedTime(reported) < ProgressInterval)
                    return;
                reported = environment.Clock.GetTimestamp();
                environment.Log.LogInformation("Loading: {Percent}% done", 100 * status.Value.LoadedBytes / status.Value.TotalBytes);
            },
        });

        Publish(file.Length);
        _earlierFiles += file.Length;
        environment.Log.LogInformation(
            "DB loaded from {Path}: {Keys} keys, {Seconds:F3} seconds",
            path,
            shards.Databases().Sum(database => database.Keys),
            environment.Clock.GetElapsedTime(started).TotalSeconds);
        return result;
    }

    private sealed class AofSink(KeyLoader keys, Replayer replayer) : IAofSink
    {
        private bool _isPreambleDone;

        public void Add(in StoredValue value, long offset) => keys.Add(value, offset);

        public void AddLibrary(ReadOnlySpan<byte> source, long offset) => keys.AddLibrary(source, offset);

        public void Command(in Request request, in AofPlace place)
        {
            if (!_isPreambleDone)
                keys.Finish();
            _isPreambleDone = true;
            replayer.Add(request, place.Offset);
        }

        public void Finish()
        {
            keys.Finish();
            replayer.Finish();
        }
    }
}
