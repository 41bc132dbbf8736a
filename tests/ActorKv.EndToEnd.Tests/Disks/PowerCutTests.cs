using Xunit.Abstractions;

namespace ActorKv.EndToEnd.Tests.Disks;

/// <summary>The script tests/power-cuts runs more rounds, through the environment variables read here.</summary>
public sealed class PowerCutTests(ITestOutputHelper output)
{
    [SkippableFact]
    public void Each_policy_keeps_its_promise_through_power_cuts()
    {
        (int rounds, int seed) = (Variable("POWER_CUT_ROUNDS") ?? 4, Variable("POWER_CUT_SEED") ?? 1);
        var random = new Random(seed);
        using var rig = new PowerCutRig(seed);
        List<PowerCut> cuts = [];
        for (int round = 0; round < rounds; round++)
        {
            Workload workload = Choose(round, random);
            output.WriteLine($"Seed {seed}, round {round + 1}: {workload}");
            PowerCut cut = rig.Run(workload);
            cuts.Add(cut);
            Assert.True(cut.ConfirmedAndLost == 0, $"A write that WAITAOF confirmed is lost: {cut}");
            Assert.True(cut.LostSpan <= TimeSpan.FromSeconds(1), $"More than a second of writes is lost: {cut}");
            if (cut.Policy == "always")
                Assert.True(cut is { Lost: 0, ReadsTakenBack: 0 }, $"What a client wrote or read is lost: {cut}");
        }

        Assert.Contains(cuts, cut => cut.Acknowledged > 0);
        if (Environment.GetEnvironmentVariable("POWER_CUT_SUMMARY") is { } path)
            File.WriteAllText(path, Summary(cuts, seed));
    }

    [SkippableFact]
    public void Without_syncs_a_power_cut_loses_writes_and_leaves_a_prefix()
    {
        using var rig = new PowerCutRig(seed: 1);
        var workload = new Workload("no", TimeSpan.FromMilliseconds(500), RunsJobs: false, Confirms: false);

        // The kernel may write the pages out by itself just before a cut.
        Assert.Contains(Enumerable.Range(0, 5).Select(_ => rig.Run(workload)), cut => cut is { Lost: > 0, ReadsTakenBack: > 0 });
    }

    /// <summary>
    /// When a file grows inside its last block, ext4 may record the new length and still hold the block's old bytes.
    /// </summary>
    [SkippableFact]
    public void A_write_that_one_cut_took_does_not_come_back_with_the_next()
    {
        using var disk = new LoopDisk(megabytes: 16);
        long length = 0;
        Use(disk, node =>
        {
            node.Must("SET", "kept", 1);
            length = new FileInfo(disk["appendonly.aof"]).Length;
            node.Must("SET", "lost", 1);
        });
        disk.ForgetLength("appendonly.aof", length);
        Use(disk, node =>
        {
            Assert.True(node.Must("GET", "lost").IsNull);
            node.Must("SET", "later", new string('x', 500));

            // Syncing another file commits ext4's journal, which holds the AOF's length.
            node.Must("SAVE");
            disk.CutPower();
        });
        disk.Remount();
        Use(disk, node => Assert.Equal(new[] { "1", null }, node.Must("MGET", "kept", "lost").Texts));
    }

    private static void Use(LoopDisk disk, Action<RespConnection> use)
    {
        using var node = ServerProcess.ActorKv(disk.Path, "--appendonly", "yes", "--appendfsync", "no", "--save", "");
        using RespConnection client = node.Connect();
        use(client);
    }

    private static int? Variable(string name) => Environment.GetEnvironmentVariable(name) is { } text ? int.Parse(text) : null;

    /// <summary>
    /// Rewrites and WAITAOF sync the AOF too, which would hide a policy that doesn't. So some rounds have neither.
    /// </summary>
    private static Workload Choose(int round, Random random)
    {
        string policy = round % 2 == 0 ? "always" : "everysec";
        bool isPlain = round / 2 % 4 == 1;
        int milliseconds = isPlain && policy == "everysec" ? random.Next(1300, 1800) : random.Next(150, 700);
        return new Workload(
            policy, TimeSpan.FromMilliseconds(milliseconds), RunsJobs: !isPlain, Confirms: !isPlain && round / 2 % 2 == 0);
    }

    private static string Summary(List<PowerCut> cuts, int seed)
    {
        (string Title, Func<IEnumerable<PowerCut>, object> Value)[] rows =
        [
            ($"seed {seed}", some => some.First().Policy),
            ("rounds", some => some.Count()),
            ("acknowledged writes", some => some.Sum(cut => cut.Acknowledged)),
            ("  lost", some => some.Sum(cut => cut.Lost)),
            ("  longest lost span, ms", some => (long)some.Max(cut => cut.LostSpan).TotalMilliseconds),
            ("writes confirmed by WAITAOF", some => some.Sum(cut => cut.Confirmed)),
            ("  lost", some => some.Sum(cut => cut.ConfirmedAndLost)),
            ("reads taken back", some => some.Sum(cut => cut.ReadsTakenBack)),
            ("torn ends", some => some.Count(cut => cut.LeftTornEnd)),
            ("cuts in a rewrite", some => some.Count(cut => cut.FellInRewrite)),
            ("cuts in a save", some => some.Count(cut => cut.FellInSave)),
        ];
        return string.Concat(rows.Select(row =>
            $"{row.Title,-28}{string.Concat(cuts.GroupBy(cut => cut.Policy).Select(policy => $"{row.Value(policy),12}"))}\n"));
    }
}
