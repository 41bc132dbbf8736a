using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>Writes a plan's bytes as the log of a new directory. The log gets its name only when it is whole and synced.</summary>
internal sealed class RestoreWriter(DataDirectory directory, FileProgress? progress = null)
{
    private readonly IFileSystem _files = directory.Files;

    public void CheckIsEmpty()
    {
        // The root of a fresh volume has lost+found.
        if (_files.FileExists(directory.Path)
            || (_files.DirectoryExists(directory.Path) && _files.List(directory.Path).Any(name => name != "lost+found")))
        {
            throw new IOException($"{directory.Path} is not an empty directory. Give --out a new or an empty one.");
        }
    }

    public void Write(RestorePlan plan, string logName)
    {
        CreateDurably(directory.Path);
        using IDisposable held = _files.TryLockDirectory(directory.Path)
            ?? throw new IOException($"The directory {directory.Path} is locked: a node is using it.");
        CheckIsEmpty();
        try
        {
            using (IFile file = directory.CreateTemporary(directory.TemporaryLog))
            {
                var output = new FileAppender(file);
                Copy(plan, output);
                Seal(plan, output);
                file.Sync();
            }

            _files.Rename(directory.TemporaryLog, directory[logName]);
            directory.Sync();
        }
        catch
        {
            directory.DeleteQuietly(directory.TemporaryLog);
            throw;
        }
    }

    /// <summary>The commands of a frame that come before the cut, as a frame of their own.</summary>
    private static void CopyStartOfFrame(CutPoint cut, FileAppender output)
    {
        FileWindow input = cut.File.Window(null, cut.Place.Offset);
        input.Seek(cut.Place.FrameOffset);
        ReadOnlySpan<byte> bytes = input.Peek((int)input.Remaining);
        if (FrameHeader.Parse(bytes, out FrameHeader header, out int size) != HeaderStatus.Valid || size == bytes.Length)
            return;

        var frame = new ByteBuffer();
        FrameBuilder.WriteFrame(header.Kind, new ChainPosition(header.LogId, header.Number), header.Time, bytes[size..], frame);
        output.Append(frame.Span);
    }

    private void Copy(RestorePlan plan, FileAppender output)
    {
        foreach ((SourceFile file, long goodLength, _, _) in plan.Files)
        {
            CutPoint? cut = plan.Cut?.File == file ? plan.Cut : null;
            FileWindow input = file.Window(progress, cut?.Place.FrameOffset ?? goodLength);

            // Each file of a manifest starts in database 0. The SELECT goes after the file's time, which must cover it.
            if (output.Length > 0 && input.Remaining > 0)
            {
                ReadOnlySpan<byte> start = input.Peek(FrameHeader.LongestLine);
                int timeLine = LogCommands.TimestampOf(start) is null ? 0 : start.IndexOf((byte)'\n') + 1;
                output.Append([.. start[..timeLine], .. "*2\r\n$6\r\nSELECT\r\n$1\r\n0\r\n"u8]);
                input.Skip(timeLine);
            }

            if (plan.Omissions.GetValueOrDefault(file) is { Items.Count: > 0 } omissions)
                OmittingCopy.Append(input, omissions, output);
            else
                output.Append(input);
            if (cut is not null)
            {
                CopyStartOfFrame(cut.Value, output);
                return;
            }
        }
    }

    /// <summary>Reads the copy back, and marks it all as synced, so that later damage is not taken for a torn end.</summary>
    private void Seal(RestorePlan plan, FileAppender output)
    {
        var copy = new SourceFile(directory.TemporaryLog, output.File, output.Length);
        Reading reading = new DataSource(copy.Path, [copy]).Read(new IgnoringSink(), progress);
        if (reading.Verdict != Verdict.Sound)
            throw new IOException($"The copy of {plan.Source} does not read back: {reading.Cause}.");
        if (reading.Files[0].Log is not { Chain: { } chain } log)
            return;

        var frames = new FrameBuilder(chain);
        frames.Mark(Math.Max(log.LastWriteTime ?? 0, log.BaseTime ?? 0));
        output.Append(frames.Output.Span);
    }

    private void CreateDurably(string path)
    {
        if (_files.DirectoryExists(path))
            return;
        string parent = Path.GetDirectoryName(path)!;
        CreateDurably(parent);
        _files.CreateDirectory(path);
        _files.SyncDirectory(parent);
    }
}
