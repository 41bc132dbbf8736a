using System.Buffers.Binary;
using System.Text;
using ActorKv.Keyspace;

namespace ActorKv.Commands.HyperLogLogs;

/// <summary>PFDEBUG and PFSELFTEST.</summary>
internal static class SketchDebugCommands
{
    private const int SelfTestElements = 100_000;

    public static CommandGroup Group { get; } = new(Family.HyperLogLog,
    [
        new("pfdebug", 3, Write | DenyOom | Admin, new(2, 2, 1), Debug) { KeyFlags = RW | Reveals },
        new("pfselftest", 1, Admin | Local, NoKeys, SelfTest),
    ]);

    private static void Debug(CommandContext context)
    {
        Cell cell = context.Open(2, ValueKind.String);
        if (!cell.Exists)
            throw new CommandException("ERR The specified key does not exist");

        var sketch = Sketch.Of(ref cell);
        if (context.Args.Is(1, "ENCODING"u8))
            context.Reply.Status(sketch.IsDense ? "dense" : "sparse");
        else if (context.Args.Is(1, "DECODE"u8))
            context.Reply.Bulk(sketch.IsDense ? throw new CommandException("ERR HLL encoding is not sparse") : Describe(sketch));
        else if (context.Args.Is(1, "TODENSE"u8))
            context.Reply.Flag(MakeDense(ref cell));
        else if (context.Args.Is(1, "GETREG"u8))
            ListRegisters(context, ref cell);
        else
            throw new CommandException($"ERR Unknown PFDEBUG subcommand '{CommandTable.Echo(context.Args[1])}'");
    }

    private static string Describe(Sketch sketch)
    {
        var text = new StringBuilder();
        for (int at = Sketch.HeaderSize, runs = 0; at < sketch.Bytes.Length; runs++)
        {
            if (runs == Estimator.Registers)
                throw new CommandException(Sketch.Corrupt);
            var run = SparseRun.Read(sketch.Bytes[at..]);
            text.Append(run.Rank > 0 ? $"v:{run.Rank}," : run.Size == 1 ? "z:" : "Z:").Append(run.Length).Append(' ');
            at += run.Size;
        }

        return text.ToString().TrimEnd();
    }

    private static bool MakeDense(ref Cell cell)
    {
        using var builder = new SketchBuilder(Sketch.Of(ref cell), sparseLimit: 0);
        if (builder.Sketch.IsDense)
            return false;
        builder.MakeDense();
        builder.StoreIn(ref cell);
        return true;
    }

    private static void ListRegisters(CommandContext context, ref Cell cell)
    {
        MakeDense(ref cell);
        var sketch = Sketch.Of(ref cell);
        context.Reply.Array(Estimator.Registers);
        for (int register = 0; register < Estimator.Registers; register++)
            context.Reply.Integer(sketch.DenseRank(register));
    }

    /// <summary>At each power of ten, both forms must give the same count, within six standard errors of the truth.</summary>
    private static void SelfTest(CommandContext context)
    {
        using SketchBuilder sparse = new(Sketch.Empty, context.Shared.HllSparseMaxBytes), dense = new(Sketch.Empty, sparseLimit: 0);
        byte[] element = new byte[sizeof(int)];
        for (int added = 1, nextCheck = 1; added <= SelfTestElements; added++)
        {
            BinaryPrimitives.WriteInt32LittleEndian(element, added);
            (int register, int rank) = Estimator.Place(element);
            sparse.Raise(register, rank);
            dense.Raise(register, rank);
            if (added < nextCheck)
                continue;

            (long one, long other) = (HyperLogLogCommands.Estimate(sparse.Sketch), HyperLogLogCommands.Estimate(dense.Sketch));
            if (one != other || Math.Abs(one - added) > Math.Ceiling(6 * 1.04 / Math.Sqrt(Estimator.Registers) * added))
                throw new CommandException($"ERR TESTFAILED {added} elements count as {one} when sparse and {other} when dense");
            nextCheck *= 10;
        }

        context.Reply.Ok();
    }
}
