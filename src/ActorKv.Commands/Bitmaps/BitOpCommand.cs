using System.Buffers;
using System.Numerics;
using System.Runtime.InteropServices;
using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;

namespace ActorKv.Commands.Bitmaps;

/// <summary>BITOP. Shorter strings count as padded with zeros.</summary>
internal static class BitOpCommand
{
    private const int FirstSource = 3;

    private enum Operator
    {
        And,
        Or,
        Xor,
        Not,
    }

    public static CommandGroup Group { get; } = new(Family.Bitmap,
    [
        new("bitop", -4, Write | DenyOom, new(2, -1, 1), Run) { KeyFlags = OW | Updates, OtherKeyFlags = RO | Reveals },
    ]);

    private static void Run(CommandContext context)
    {
        Operator op = context.Args.Is(1, "AND"u8) ? Operator.And
            : context.Args.Is(1, "OR"u8) ? Operator.Or
            : context.Args.Is(1, "XOR"u8) ? Operator.Xor
            : context.Args.Is(1, "NOT"u8) ? Operator.Not
            : throw new CommandException(Errors.Syntax);
        if (op == Operator.Not && context.Args.Count > FirstSource + 1)
            throw new CommandException("ERR BITOP NOT must be called with a single source key.");

        int length = 0;
        for (int at = FirstSource; at < context.Args.Count; at++)
            length = Math.Max(length, context.Open(at, ValueKind.String).Bytes.Length);

        Cell target = context.Open(2);
        if (length > 0)
            Store(context, op, ref target, length);
        else if (target.Delete())
            context.Notify(KeyEvents.Generic, "del"u8, context.Args[2]);
        context.Reply.Integer(length);
    }

    /// <summary>The result is built aside, since the target may be one of the sources.</summary>
    private static void Store(CommandContext context, Operator op, ref Cell target, int length)
    {
        using IMemoryOwner<byte> scratch = MemoryPool<byte>.Shared.Rent(length);
        Span<byte> result = scratch.Memory.Span[..length];
        result.Fill(op is Operator.And or Operator.Not ? byte.MaxValue : byte.MinValue);
        for (int at = FirstSource; at < context.Args.Count; at++)
            Combine(op, result, context.Open(at).Bytes);
        target.Set(ValueKind.String, result, Expiry.Never);
        context.Notify(KeyEvents.String, "set"u8, context.Args[2]);
    }

    private static void Combine(Operator op, Span<byte> result, ReadOnlySpan<byte> source)
    {
        Span<ulong> resultWords = MemoryMarshal.Cast<byte, ulong>(result);
        ReadOnlySpan<ulong> words = MemoryMarshal.Cast<byte, ulong>(source);
        for (int at = 0; at < words.Length; at++)
            resultWords[at] = Apply(op, resultWords[at], words[at]);
        for (int at = words.Length * sizeof(ulong); at < source.Length; at++)
            result[at] = Apply(op, result[at], source[at]);
        if (op == Operator.And)
            result[source.Length..].Clear();
    }

    private static T Apply<T>(Operator op, T left, T right)
        where T : IBitwiseOperators<T, T, T> => op == Operator.And ? left & right : op == Operator.Or ? left | right : left ^ right;
}
