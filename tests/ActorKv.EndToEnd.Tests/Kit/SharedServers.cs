namespace ActorKv.EndToEnd.Tests.Kit;

/// <summary>One node and one Redis for the tests of clients, which take turns.</summary>
[CollectionDefinition(nameof(SharedServers))]
public sealed class SharedServers : ServerTest, ICollectionFixture<SharedServers>
{
    public SharedServers() => (Node, Redis) = (Start([.. Logging, "--save", "", "--shards", "3"]), StartRedis());

    public Running Node { get; }

    public Running Redis { get; }
}
