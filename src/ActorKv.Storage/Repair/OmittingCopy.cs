using System.IO.Hashing;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>
/// Copies a file without some of its records and commands, and gives its snapshot the checksum of what is left.
/// </summary>
internal static class OmittingCopy
{
    /// <summary>Appends the rest of the window.</summary>
    public static void Append(FileWindow input, Omissions omissions, FileAppender output)
    {
        if (omissions.ChecksumAt is { } end)
        {
            Crc64 checksum = RedisCrc.Start();
            AppendUpTo(end, input, omissions, output, checksum);
            output.Append(checksum.GetCurrentHash());
            input.Seek(end + sizeof(ulong));
        }

        AppendUpTo(input.Length, input, omissions, output, null);
    }

    private static void AppendUpTo(long end, FileWindow input, Omissions omissions, FileAppender output, Crc64? checksum)
    {
        foreach (Omission omission in omissions.Items.Where(item => item.Offset >= input.Offset && item.Offset < end))
        {
            Pass(omission.Offset);
            input.Seek(omission.Offset + omission.Length);
        }

        Pass(end);

        void Pass(long until)
        {
            while (input.Offset < until)
            {
                ReadOnlySpan<byte> bytes = input.Peek(1);
                bytes = bytes[..(int)Math.Min(bytes.Length, until - input.Offset)];
                checksum?.Append(bytes);
                output.Append(bytes);
                input.Skip(bytes.Length);
            }
        }
    }
}
