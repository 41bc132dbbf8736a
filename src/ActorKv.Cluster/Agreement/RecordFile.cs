using System.Buffers.Binary;
using ActorKv.Cluster.Map;
using ActorKv.Storage;
using ActorKv.Storage.Files;
using Google.Protobuf;

namespace ActorKv.Cluster.Agreement;

/// <summary>A node's identity and votes: a header, the event's number, the record and a CRC-64. It is replaced whole.</summary>
internal sealed class RecordFile(DataDirectory directory)
{
    public const string Name = "actorkv.cluster";

    private static ReadOnlySpan<byte> Header => "ACTORKV-CLUSTER 1\n"u8;

    private string Path => directory[Name];

    /// <summary>Null if there is no file.</summary>
    /// <exception cref="IOException">It is damaged, or can't be read.</exception>
    public (long Number, NodeRecord Record)? Read()
    {
        if (!directory.Files.FileExists(Path))
            return null;

        using IFile file = directory.Files.OpenRead(Path);
        Span<byte> bytes = new byte[Math.Min(file.Length, Array.MaxLength)];
        file.Read(0, bytes);
        if (bytes.Length < Header.Length + (2 * sizeof(long)) || !bytes.StartsWith(Header)
            || BinaryPrimitives.ReadUInt64LittleEndian(bytes[^sizeof(long)..]) != RedisCrc.Of(bytes[..^sizeof(long)]))
        {
            throw new IOException(
                $"{Path} is damaged, or is from a later release. "
                + "To join the cluster as a new node, move the whole directory aside.");
        }

        Span<byte> body = bytes[Header.Length..^sizeof(long)];
        return (BinaryPrimitives.ReadInt64LittleEndian(body), NodeRecord.Parser.ParseFrom(body[sizeof(long)..]));
    }

    public void Write(long number, NodeRecord record)
    {
        Span<byte> bytes = (byte[])[.. Header, .. new byte[sizeof(long)], .. record.ToByteArray(), .. new byte[sizeof(long)]];
        BinaryPrimitives.WriteInt64LittleEndian(bytes[Header.Length..], number);
        BinaryPrimitives.WriteUInt64LittleEndian(bytes[^sizeof(long)..], RedisCrc.Of(bytes[..^sizeof(long)]));
        using (IFile file = directory.CreateTemporary(Path + ".new"))
        {
            file.Write(0, bytes);
            file.Sync();
        }

        directory.Files.Rename(Path + ".new", Path);
        directory.Sync();
    }
}
