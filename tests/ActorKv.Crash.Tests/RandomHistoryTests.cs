using ActorKv.Testing.Comparison;

namespace ActorKv.Crash.Tests;

public sealed class RandomHistoryTests
{
    [Fact]
    public void Promises_survive_random_histories_of_writes_jobs_faults_and_crashes() =>
        Seeds.ForEach(quickCount: 50, seed => Run(new Simulation(seed) { Sampling = 24, Outcomes = 1, FollowUps = 0 }));

    private static void Run(Simulation simulation)
    {
        Dice dice = simulation.Dice;
        Moment crash = Moment.Empty();
        for (int lives = dice.OneIn(4) ? 3 : 1; lives > 0; lives--)
        {
            using Life life = simulation.Start(RollSettings(dice, crash.Floors), crash);
            life.Traffic();
            for (int actions = dice.Between(2, 5); actions > 0; actions--)
                ActOrFail(life, dice);
            if (dice.OneIn(5))
                life.Shutdown(save: dice.OneIn(2));

            // The number of moments depends on the threads, so it must not decide how often the dice are rolled.
            List<Moment> moments = life.End();
            Moment moment = moments[(int)(moments.Count * Math.Sqrt(dice.Random.NextDouble()))];
            (bool kills, int outcome) = (dice.OneIn(3), dice.Between(0, 100_000));
            crash = moment.After(kills ? null : outcome);
        }

        simulation.Start(RollSettings(dice, crash.Floors), crash).End();
    }

    private static NodeSettings RollSettings(Dice dice, Floors floors) => Simulation.Defaults with
    {
        AppendOnly = dice.OneIn(4) ? floors.Dump is null : floors.Aof is not null,
        AppendFsync = dice.Pick(Enum.GetValues<SyncPolicy>()),
        Shards = dice.Between(1, 4),
        AofUseRdbPreamble = !dice.OneIn(3),
        AofTimestampEnabled = dice.OneIn(4),
        AutoAofRewriteMinSize = dice.OneIn(4) ? 2000 : long.MaxValue,
        SaveRules = dice.OneIn(5) ? [new(1, 1)] : [],
        HistoryRetention = TimeSpan.FromSeconds(dice.Pick(0, 0, 1)),
    };

    private static void ActOrFail(Life life, Dice dice)
    {
        if (!dice.OneIn(3))
        {
            Act(life, dice);
            return;
        }

        life.MayFail = true;
        if (dice.OneIn(2))
            life.Disk.Capacity = life.Disk.UsedBytes + dice.Between(0, 2000);
        else
            life.Recorder.FailIn(dice.Between(1, 12));
        Act(life, dice);
        Act(life, dice);
        life.Heal();
    }

    private static void Act(Life life, Dice dice)
    {
        Action<Life> action = dice.Between(0, 9) switch
        {
            0 => Operator.Save,
            1 => Operator.BackgroundSave,
            2 or 3 => Operator.Rewrite,
            4 => life.Settings.AppendOnly ? Operator.SwitchAofOff : Operator.SwitchAofOn,
            5 => Operator.WaitForAof,
            6 => _ => life.Send(Unit.Of(dice.Pick("FLUSHALL", "FLUSHDB"))),
            _ => _ => life.Ticks(dice.Between(1, 12)),
        };
        action(life);
        life.Traffic();
    }
}
