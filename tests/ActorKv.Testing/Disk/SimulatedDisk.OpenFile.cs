using ActorKv.Storage.Files;

namespace ActorKv.Testing.Disk;

internal sealed partial class SimulatedDisk
{
    private sealed class OpenFile : IFile
    {
        private readonly SimulatedDisk _disk;
        private readonly bool _canWrite;
        private string _path;

        public OpenFile(SimulatedDisk disk, Inode inode, string path, bool canWrite)
        {
            (_disk, Inode, _path, _canWrite) = (disk, inode, NameTree.Normalize(path), canWrite);
            disk._openFiles.Add(this);
        }

        public Inode Inode { get; }

        public long Length => _disk.Locked(() => Live().Length);

        public FileIdentity Identity => _disk.Locked(() => Live().Identity);

        public int Read(long offset, Span<byte> buffer)
        {
            _disk.BeforeRead?.Invoke();
            using (_disk.Enter())
            {
                ReadOnlySpan<byte> rest = Live().Bytes[(int)Math.Min(offset, Inode.Length)..];
                int count = Math.Min(rest.Length, buffer.Length);
                rest[..count].CopyTo(buffer);
                return count;
            }
        }

        public void Write(long offset, ReadOnlySpan<byte> bytes)
        {
            DiskOperation operation = Announce(DiskOperationKind.Write);
            using (_disk.Enter())
            {
                if (!_canWrite)
                    throw Errno.BadDescriptor.At(_path);
                bool fails = Strikes(_disk._failingWrites, operation);
                long free = _disk.Capacity == long.MaxValue ? int.MaxValue : Math.Max(0, _disk.Capacity - _disk.UsedBytes);
                int count =
                    (int)Math.Clamp(Inode.Length + free - offset, 0, fails ? _disk._random.Next(bytes.Length) : bytes.Length);
                Live().Write(++_disk._time, checked((int)offset), bytes[..count]);
                if (fails || count < bytes.Length)
                    throw (fails ? Errno.InputOutput : Errno.NoSpace).At(_path);
            }
        }

        public void Truncate(long length)
        {
            Announce(DiskOperationKind.Truncate);
            if (!_canWrite)
                throw Errno.InvalidArgument.At(_path);
            _disk.Locked(() => Live().Truncate(++_disk._time, checked((int)length)));
        }

        public void Sync()
        {
            long calledAt = _disk.Locked(() => _disk._time);
            DiskOperation operation = Announce(DiskOperationKind.Sync);
            using (_disk.Enter())
            {
                if (Strikes(_disk._failingSyncs, operation))
                {
                    Inode.DropDirtySectors();
                    throw Errno.InputOutput.At(_path);
                }

                if (!_disk.IsIgnored(operation))
                    Inode.Sync(calledAt);
            }
        }

        /// <summary>Works on a disk that is off too, so that cleaning up hides no earlier error.</summary>
        public void Dispose()
        {
            lock (_disk._gate)
                _disk._openFiles.Remove(this);
        }

        private Inode Live()
        {
            ObjectDisposedException.ThrowIf(!_disk._openFiles.Contains(this), this);
            return Inode;
        }

        private DiskOperation Announce(DiskOperationKind kind) => _disk.Announce(kind, _disk.Locked(PresentName));

        private string PresentName()
        {
            if (_disk._names.Find(_path) != Live())
                _path = _disk._names.All().FirstOrDefault(entry => entry.Inode == Inode).Path ?? _path;
            return _path;
        }
    }
}
