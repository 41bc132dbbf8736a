namespace ActorKv.Storage.Rdb;

/// <summary>
/// Passes over what a module has saved. Since Redis 4.0 each part of it says its own form, so no module is needed.
/// </summary>
internal static class ModuleRecords
{
    private enum Part : ulong
    {
        End,
        SignedInteger,
        UnsignedInteger,
        Single,
        Double,
        String,
    }

    /// <summary>
    /// Reads the rest of a <see cref="RdbCode.Module"/> or <see cref="RdbCode.ModuleAux"/> record, and says what it was.
    /// </summary>
    public static (string Type, byte[]? Key) Skip(RdbCode code, ref RdbInput input)
    {
        byte[]? key = code == RdbCode.Module ? input.ReadString().ToArray() : null;
        string type = TypeName(input.ReadLength());
        for (Part part; (part = (Part)input.ReadLength()) != Part.End;)
        {
            if (part is Part.SignedInteger or Part.UnsignedInteger)
                input.ReadLength();
            else if (part is Part.Single or Part.Double)
                input.Take(part == Part.Single ? sizeof(float) : sizeof(double));
            else if (part == Part.String)
                input.ReadString();
            else
                throw new RdbFormatException(
                    $"data of the module type '{type}' has a part of the unknown form {(ulong)part}", FileProblem.Unsupported);
        }

        return (type, key);
    }

    /// <summary>An id is nine letters of 6 bits each, then a 10-bit version.</summary>
    public static string TypeName(ulong id)
    {
        const string Letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
        return string.Concat(Enumerable.Range(0, 9).Select(i => Letters[(int)(id >> (58 - (6 * i))) & 63]));
    }
}
