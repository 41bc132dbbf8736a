namespace ActorKv.Testing.Comparison;

/// <summary>A command to send to both servers, and the part of its reply that must be the same.</summary>
public sealed class Probe(params object[] args)
{
    public string[] Args { get; } = RespServerExtensions.Words(args);

    /// <summary>Takes away what may rightly differ, such as the order of a set. Errors are compared whole.</summary>
    public Func<Reply, Reply> Compared { get; init; } = reply => reply;

    public override string ToString() =>
        string.Join(' ', Args.Select(arg => arg.Length > 40 ? $"{arg[..8]}…({arg.Length})" : $"\"{arg}\""));
}

/// <summary>
/// Makes one family's random commands, valid and not. Whatever it sends must leave both servers with the same data:
/// no random removals but of everything, and only absolute expiry times, long past or far ahead.
/// </summary>
public interface IProbeSource
{
    Probe Roll(Dice dice);
}
