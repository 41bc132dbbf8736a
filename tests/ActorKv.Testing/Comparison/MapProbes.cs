namespace ActorKv.Testing.Comparison;

/// <summary>What the probes of hashes and sets share.</summary>
internal static class MapProbes
{
    /// <summary>A random reply without its text.</summary>
    public static Reply Shape(Reply reply) =>
        new(reply.Type, reply.Text is null ? null : "", reply.Items?.Select(Shape).ToArray());

    /// <summary>A scan that either covers everything in one call or is wrong.</summary>
    public static Probe Scan(Dice dice, string command, string key, int width)
    {
        object[] wrong = dice.OneIn(5) ? dice.Pick<object[]>(["COUNT", 0], ["COUNT", "x"], ["MATCH"], ["TYPE", "set"]) : [];
        object[] match = dice.Maybe("MATCH", dice.Pick("*", "w1*", "?", "[0-9]*"));
        return new(command, key, dice.OneIn(15) ? "x" : "0", "COUNT", 1_000_000, match, wrong)
        {
            Compared = reply => reply with { Items = [reply.Items![0], reply.Items[1].Sorted(width)] },
        };
    }
}
