using System.Text;

namespace ActorKv.Storage.Rdb;

/// <summary>Names what a record holds when it can't be loaded, so that the user knows what to remove.</summary>
internal static class UnsupportedRecords
{
    private const int LongestQuote = 200;

    // Types count up from 0, and opcodes down from 255.
    private const byte LastType = 127;

    public static RdbFormatException Explain(RdbCode code, RdbVersion version, ref RdbInput input)
    {
        string what = code switch
        {
            RdbCode.Module or RdbCode.EarlyModule =>
                $"key {Quote(input.ReadString())} is of the module type {ModuleName(input.ReadLength())}",
            RdbCode.ModuleAux => $"it holds data of the module type {ModuleName(input.ReadLength())}",
            RdbCode.EarlyFunction => $"it holds the function library {Quote(input.ReadString())}",
            _ when (byte)code <= LastType => $"key {Quote(input.ReadString())} is of the unknown type {(byte)code} of {version}",
            _ => $"it holds a record of the unknown type {(byte)code} of {version}",
        };
        return new(what, FileProblem.Unsupported);
    }

    /// <summary>Safe to print, whatever the bytes.</summary>
    public static string Quote(ReadOnlySpan<byte> name)
    {
        var text = new StringBuilder("'");
        foreach (byte letter in name[..Math.Min(name.Length, LongestQuote)])
            text.Append(letter is >= 0x20 and < 0x7F ? $"{(char)letter}" : $"\\x{letter:x2}");
        return text.Append(name.Length > LongestQuote ? "...'" : "'").ToString();
    }

    private static string ModuleName(ulong id) => $"'{ModuleRecords.TypeName(id)}'";
}
