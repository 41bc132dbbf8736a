using System.Collections.Immutable;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;
using ActorKv.Commands;
using ActorKv.Resp;

namespace ActorKv.Hosting.Access;

/// <summary>All that a user's rules say. A change makes a new one, so any thread may read it.</summary>
internal sealed record Profile
{
    public static Profile Closed { get; } = new();

    public bool IsOn { get; init; }

    public bool NeedsNoPassword { get; init; }

    /// <summary>Only remembered: RESTORE always checks its payload.</summary>
    public bool SkipsSanitizing { get; init; }

    public ImmutableArray<string> Hashes { get; init; } = [];

    /// <summary>The first holds the rules that are outside parentheses.</summary>
    public ImmutableArray<Selector> Selectors { get; init; } = [Selector.Closed];

    public bool IsUnrestricted =>
        Selectors.Any(selector => selector is { Commands.AllowsAll: true, Keys.IsAll: true, Channels.IsAll: true });

    public IEnumerable<string> Flags =>
        [IsOn ? "on" : "off", .. NeedsNoPassword ? ["nopass"] : (string[])[], SkipsSanitizing
            ? "skip-sanitize-payload"
            : "sanitize-payload"];

    /// <summary>The rules that make this profile from a new one.</summary>
    public IEnumerable<string> Words =>
    [
        .. Flags,
        .. Hashes.Select(hash => $"#{hash}"),
        .. Selectors[0].Words,
        .. Selectors.Skip(1).Select(selector => $"({string.Join(' ', selector.Words)})"),
    ];

    /// <summary>The default user, where no rule describes it.</summary>
    public static Profile Default(string requirePass) =>
        new Profile { IsOn = true, Selectors = [Selector.Open] }.WithOnlyPassword(requirePass);

    public static string HashOf(ReadOnlySpan<byte> password) => Convert.ToHexStringLower(SHA256.HashData(password));

    public static string HashOf(string password) => HashOf(Encoding.Latin1.GetBytes(password));

    /// <summary>As <c>requirepass</c> has it: empty for none.</summary>
    public Profile WithOnlyPassword(string password) =>
        this with { NeedsNoPassword = password is "", Hashes = password is "" ? [] : [HashOf(password)] };

    public bool Admits(ReadOnlySpan<byte> password)
    {
        // Hashes have one length, so the comparison's time says nothing about the password.
        string given = HashOf(password);
        return IsOn && (NeedsNoPassword || Hashes.Any(hash =>
            CryptographicOperations.FixedTimeEquals(
                MemoryMarshal.AsBytes(hash.AsSpan()), MemoryMarshal.AsBytes(given.AsSpan()))));
    }

    public Denial? Check(Command command, in Request request)
    {
        Denial furthest = default;
        foreach (Selector selector in Selectors)
        {
            if (selector.Check(command, request) is not { } denial)
                return null;
            if (denial.Reason > furthest.Reason || (denial.Reason == furthest.Reason && denial.At > furthest.At))
                furthest = denial;
        }

        return furthest;
    }

    public bool MayReadAnyKey(Command command, in Request request)
    {
        foreach (Selector selector in Selectors)
        {
            if (selector.Keys.Grant("*"u8, Rights.Read, isPattern: true) && selector.Check(command, request) is null)
                return true;
        }

        return false;
    }

    public bool MayListenTo(byte[] topic, bool isPattern) =>
        Selectors.Any(selector => selector.Channels.Grant(topic, Rights.None, isPattern));
}
