global using ActorKv.Cluster.Tests.Kit;

// These tests mostly wait for failure detectors, so more of them than there are cores can run at once.
[assembly: CollectionBehavior(MaxParallelThreads = 3)]
