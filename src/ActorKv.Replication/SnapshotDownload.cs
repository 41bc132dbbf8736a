using System.Text;
using ActorKv.Commands.Scripting;
using ActorKv.Keyspace;
using ActorKv.Node;
using ActorKv.Node.Commands;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;

namespace ActorKv.Replication;

/// <summary>A primary's snapshot in a temporary file, where all of it is checked before any data is touched.</summary>
internal sealed class SnapshotDownload(NodeEnvironment environment, ScriptServices scriptServices) : IRdbSink, IDisposable
{
    private const int MarkLength = 40;

    private readonly int _databases = environment.Settings.Databases;
    private readonly IFile _file = environment.Directory.CreateTemporary(environment.Directory.TemporaryDownload);
    private readonly byte[] _buffer = new byte[1 << 20];
    private RepeatCheck? _repeats;
    private ScriptHost? _scripts;

    public string Path => environment.Directory.TemporaryDownload;

    /// <summary>A primary gives the length first, or else a mark that it repeats at the end.</summary>
    public void Receive(PrimaryConnection primary)
    {
        string header = primary.ReadLine();
        if (header.StartsWith("$EOF:", StringComparison.Ordinal) && header.Length == "$EOF:".Length + MarkLength)
            ReceiveUntil(Encoding.Latin1.GetBytes(header[^MarkLength..]), primary);
        else if (header[0] == '$' && long.TryParse(header.AsSpan(1), out long length))
            Receive(length, primary);
        else
            throw new IOException($"the primary has sent \"{header}\" in place of a snapshot");
    }

    /// <summary>Returns the database that the stream goes on in.</summary>
    public int Verify(CancellationToken stop)
    {
        var input = new FileWindow(_file, "The primary's snapshot") { Progress = _ => stop.ThrowIfCancellationRequested() };
        using RepeatCheck repeats = _repeats = new RepeatCheck();
        long database = RdbReader.Read(input, this).StreamDatabase;
        if (input.Remaining > 0)
            throw new IOException("the primary's snapshot goes on after its end");
        if (repeats.HasRepeatedKey())
            throw new IOException("the primary's snapshot holds a key twice");
        _repeats = null;
        CheckDatabase(database);
        return (int)database;
    }

    public void Add(in StoredValue value, long offset)
    {
        CheckDatabase(value.Database);
        if (!_repeats!.Add(value))
            throw new IOException(
                $"the primary's snapshot holds a member of the key {UnsupportedRecords.Quote(value.Key)} twice");
    }

    public void AddLibrary(ReadOnlySpan<byte> source, long offset)
    {
        _scripts ??= new ScriptHost { Services = scriptServices };
        LibraryTransfer.LoadFromFile(_scripts, source, "The primary's snapshot", offset);
    }

    public void Dispose()
    {
        _scripts?.Dispose();
        environment.Directory.DeleteQuietly(Path);
        _file.Dispose();
    }

    private void CheckDatabase(long database)
    {
        if (database >= _databases)
            throw new IOException($"the primary uses database {database}; raise the databases setting");
    }

    private void Receive(long length, PrimaryConnection primary)
    {
        for (long received = 0; received < length;)
        {
            int count = primary.Read(_buffer.AsSpan(0, (int)Math.Min(_buffer.Length, length - received)));
            _file.Write(received, _buffer.AsSpan(0, count));
            received += count;
        }
    }

    /// <summary>After the mark, the primary sends nothing until it has a confirmation.</summary>
    private void ReceiveUntil(byte[] mark, PrimaryConnection primary)
    {
        long written = 0;
        for (int held = 0; !_buffer.AsSpan(0, held).SequenceEqual(mark);)
        {
            held += primary.Read(_buffer.AsSpan(held));
            int sure = Math.Max(0, held - MarkLength);
            _file.Write(written, _buffer.AsSpan(0, sure));
            _buffer.AsSpan(sure..held).CopyTo(_buffer);
            written += sure;
            held -= sure;
        }
    }
}
