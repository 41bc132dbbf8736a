using System.Text;

namespace ActorKv.Cluster.Tests.Faults;

/// <summary>What operators and applications do to a cluster, and what it finds on a disk afterwards.</summary>
internal static class Mistakes
{
    private const string Aof = "appendonly.aof";

    /// <summary>It hears from nobody, which must not make it found a second cluster.</summary>
    public static void EmptyFirstSeed(Round round)
    {
        (TestNode seed, List<TestNode> others) = (round.Cluster.Nodes[0], round.Cluster.Nodes[1..]);
        round.ConfirmWrites();
        others.ForEach(node => node.Pause());
        seed.Kill();
        seed.EmptyDisk();
        seed.Start();
        round.Cluster.Until(() => seed.Process.Output.Contains("has not formed yet") || seed.Status() is { Epoch: > 0 });
        round.AwaitExchanges(round.Writers.At(seed), 2 * PacedClient.ExchangesPerSecond);
        Assert.True(seed.Status() is { Epoch: 0, IsUp: false }, $"The empty seed has founded a cluster:\n{seed.Process.Output}");
        others.ForEach(node => node.Resume());
    }

    /// <summary>The primary comes back at once, with the AOF that it had stopped writing.</summary>
    public static void StaleAof(Round round)
    {
        TestNode primary = round.AnyPrimary();
        primary.Must("CONFIG", "SET", "appendonly", "no");
        round.ConfirmWrites();
        RestartBeforeFailover(round, primary, whileDown: () => { });
    }

    /// <summary>The primary comes back at once, with an AOF that ends before writes that its replicas have confirmed.</summary>
    public static void PowerCut(Round round)
    {
        TestNode primary = round.AnyPrimary();
        string path = primary.Home[Aof];
        long length = new FileInfo(path).Length;
        round.ConfirmWrites();
        RestartBeforeFailover(round, primary, whileDown: () =>
        {
            // Only frames are lost. The base is synced before it is used, and a full sync may just have replaced it.
            byte[] aof = File.ReadAllBytes(path);
            int start = aof.AsSpan().LastIndexOf("#AKV1 S "u8);
            long firstFrame = Array.IndexOf(aof, (byte)'\n', start) + 1;
            File.WriteAllBytes(path, aof[..(int)Math.Clamp(length + round.Random.Next(100), firstFrame, aof.Length)]);
        });
    }

    /// <summary>A restore drill: a copy of the primary's directory starts on other ports, and is offered writes.</summary>
    public static void CopiedDirectory(Round round)
    {
        using TestNode copy = round.AnyPrimary().Copy();
        round.Writers.Add(copy);
        copy.Start();
        round.Cluster.Until(() => !copy.IsRunning || copy.Status() is { IsUp: true });
        Assert.False(copy.IsRunning, $"The copy has joined the cluster:\n{copy.Output}");
        Assert.Equal(1, copy.Process.WaitForExit());
        Assert.Contains("cluster-enabled no", copy.Output);
    }

    /// <summary>The operator ends the script, or the process, only after the failover.</summary>
    public static void EndlessScript(Round round)
    {
        TestNode primary = round.AnyPrimary();
        string key = TestCluster.TagOf(primary);
        using RespConnection connection = primary.Connect();
        round.Replace(primary, () => connection.Send("EVAL", "while true do end", 1, key));
        if (round.Random.Next(2) == 0)
            primary.Kill();
        else
            primary.TryCall("SCRIPT", "KILL");
    }

    /// <summary>The cluster's data must win over the edit, and the edit must be kept.</summary>
    public static void EditedAof(Round round)
    {
        TestNode node = round.AnyOf(round.Cluster.Nodes);
        string edit = $"edit-{round.Random.Next()}";
        node.Process.Signal("TERM");
        Assert.Equal(0, node.Process.WaitForExit());
        File.AppendAllBytes(node.Home[Aof], RespServerExtensions.Encode(["SET", edit, "by hand"]));
        (int exitCode, string output) = Shell.Run($"'{node.Program}' check --reseal '{node.Home[Aof]}'");
        Assert.True(exitCode == 0, output);

        round.Cluster.Start();
        Assert.True(round.Cluster.Insist([["GET", edit]])[0].IsNull, "The cluster serves the edit.");
        Assert.True(
            Directory.GetFiles(node.Home.Path, $"{Aof}.before-sync-*")
                .Any(side => File.ReadAllText(side, Encoding.Latin1).Contains(edit)),
            $"No side file has the edit:\n{node.Process.Output}");
    }

    /// <summary>A node starts more slowly than a failover runs, so the others are paused until it is back.</summary>
    private static void RestartBeforeFailover(Round round, TestNode primary, Action whileDown)
    {
        List<TestNode> others = [.. round.Cluster.Nodes.Except([primary])];
        others.ForEach(node => node.Pause());
        primary.Kill();
        whileDown();
        primary.Start();
        round.Cluster.Until(() => primary.Process.Output.Contains("Ready to accept connections"));
        others.ForEach(node => node.Resume());
    }
}
