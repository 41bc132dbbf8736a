using System.Runtime.InteropServices;

namespace ActorKv.Testing.Disk;

internal enum DiskOperationKind
{
    Create,
    Write,
    Truncate,
    Sync,
    CreateDirectory,
    Rename,
    Link,
    Delete,
    SyncDirectory,
}

/// <summary>
/// A change or a sync that is about to happen. Numbers run from 1 on each disk. An open file goes by its present name,
/// or by its last known one if it has none. Only a rename and a link have a target.
/// </summary>
internal readonly record struct DiskOperation(DiskOperationKind Kind, string Path, long Number, string? Target = null);

/// <summary>Linux's error numbers, which are the <see cref="Exception.HResult"/> of a failure on either disk.</summary>
internal enum Errno
{
    NotPermitted = 1,
    NoSuchFile = 2,
    InputOutput = 5,
    BadDescriptor = 9,
    AlreadyExists = 17,
    NotADirectory = 20,
    IsADirectory = 21,
    InvalidArgument = 22,
    NoSpace = 28,
    NotEmpty = 39,
}

internal static class ErrnoExtensions
{
    public static IOException At(this Errno error, string path) =>
        new($"Can't use {path}: {Marshal.GetPInvokeErrorMessage((int)error)}", (int)error);
}
