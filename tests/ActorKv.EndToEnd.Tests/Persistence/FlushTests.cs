using ActorKv.EndToEnd.Tests.Replication;

namespace ActorKv.EndToEnd.Tests.Persistence;

/// <summary>With save rules, FLUSHALL empties the snapshot too, so that a crash doesn't bring the keys back.</summary>
public sealed class FlushTests : ReplicationTest
{
    [Theory]
    [InlineData("EVAL|redis.call('flushall')|0")]
    [InlineData("EVAL|redis.call('flushall') error('later')|0")]
    [InlineData("MULTI;EVAL|redis.call('flushall', 'async')|0;EXEC")]
    [InlineData("FUNCTION|LOAD|#!lua name=l\nredis.register_function('f', function() redis.call('flushall') end);FCALL|f|0")]
    public void Flush_from_a_script_is_saved_before_its_reply(string commands)
    {
        Running node = Start();
        node.Pipeline([["SET", "key", "value"], ["SAVE"]]);
        node.Pipeline(commands.Split(';').Select(command => command.Split('|')));
        node.Process.Kill();

        Assert.Empty(Start().Data());
    }

    [Fact]
    public void Flush_from_a_primary_is_saved_on_its_replica()
    {
        Running primary = Start(NewDirectory());
        primary.Must("SET", "key", "value");
        Running replica = Start(Following(primary.Process.Port));
        AwaitSync(primary, replica);
        replica.WaitForJobs();
        Assert.Single(DataIn(Dump));

        primary.Must("FLUSHALL");
        Wait.Until(() => replica.Persistence("rdb_saves") == "2");
        Assert.Empty(DataIn(Dump));
    }
}
