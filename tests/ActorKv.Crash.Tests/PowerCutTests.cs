namespace ActorKv.Crash.Tests;

public sealed class PowerCutTests
{
    public static TheoryData<string> Names => [.. Procedures.All.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void Promises_survive_a_crash_at_every_file_operation(string procedure) =>
        Seeds.ForEach(quickCount: 1, seed => Procedures.All[procedure](new Simulation(seed)));
}
