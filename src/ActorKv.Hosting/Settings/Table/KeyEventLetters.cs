using ActorKv.Commands.Messaging;

namespace ActorKv.Hosting.Settings.Table;

/// <summary>The spelling of <c>notify-keyspace-events</c>: a letter for each flag.</summary>
internal static class KeyEventLetters
{
    // In the order of the flags' bits.
    private const string Letters = "g$lshzxetdnKEm";

    // What the letter A stands for: every flag before this one.
    private const KeyEvents Usual = (KeyEvents)((int)KeyEvents.New - 1);

    public static ValueFormat<KeyEvents> Format { get; } = new($"letters of A{Letters}", Parse, Print);

    private static KeyEvents Parse(string text) => text.Aggregate(KeyEvents.None, (events, letter) => events | FlagsOf(letter));

    private static string Print(KeyEvents events) => events.HasFlag(Usual)
        ? "A" + Print(events & ~Usual)
        : string.Concat(Letters.Where(letter => events.HasFlag(FlagsOf(letter))));

    private static KeyEvents FlagsOf(char letter) =>
        letter == 'A' ? Usual
        : Letters.IndexOf(letter) is >= 0 and int bit ? (KeyEvents)(1 << bit)
        : throw new SettingsException("Invalid event class character. Use 'Ag$lshzxeKEtmdn'.");
}
