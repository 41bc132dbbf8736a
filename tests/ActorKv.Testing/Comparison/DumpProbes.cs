using System.Text;

namespace ActorKv.Testing.Comparison;

public sealed class DumpProbes : IProbeSource
{
    private const string One = "\0\0\0\0\0\0\u00f0\u003f";

    private static readonly string[] Values =
    [
        "\0\u0004text", "\0\u00c0\u0007", "\0\0", "\u0001\u0002\u0001a\u0001a", "\u0002\u0002\u0001a\u0001b",
        "\u0004\u0001\u0001f\u0001v",
        "\u0005\u0002\u0001b" + One + "\u0001a" + One,

        // Cut short, empty, a member twice, and an unknown type.
        "\u0001\u0002\u0001a", "\u0002\0", "\u0002\u0002\u0001a\u0001a", "\u0008\0",
    ];

    /// <summary>Adds the version and the checksum to a type and a value.</summary>
    public static string Seal(string value, int version = 10)
    {
        value += $"{(char)version}\0";
        ulong crc = 0;
        foreach (char letter in value)
        {
            crc ^= letter;
            for (int bit = 0; bit < 8; bit++)
                crc = (crc >> 1) ^ ((crc & 1) * 0x95ac9329ac4bc9b5);
        }

        return value + Encoding.Latin1.GetString(BitConverter.GetBytes(crc));
    }

    public Probe Roll(Dice dice)
    {
        string key = $"dump:{dice.Between(0, 5)}";
        return dice.Between(0, 5) switch
        {
            // The same value has many encodings.
            0 => new("DUMP", dice.Key("dump")) { Compared = reply => reply.IsNull ? reply : reply with { Text = "payload" } },
            1 => new("DEL", key),
            2 => new("RESTORE", key, dice.Pick(1, 5_000_000_000_000), Payload(dice), "ABSTTL", Options(dice)),
            _ => new("RESTORE", key, dice.OneIn(10) ? dice.Pick("-1", "x") : 0, Payload(dice), Options(dice)),
        };
    }

    private static string Payload(Dice dice) =>
        dice.OneIn(10) ? dice.Pick("", "short", Seal(Values[0]) + "x") : Seal(dice.Pick(Values));

    private static object[] Options(Dice dice) => dice.Some(0, 2, () => dice.Between(0, 9) switch
    {
        0 => dice.Pick("FREQ", "other"),
        < 4 => new[] { dice.Pick("IDLETIME", "freq"), dice.Number(-1, 8) },
        _ => "replace",
    });
}
