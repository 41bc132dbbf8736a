global using ActorKv.Cluster.Tests.Kit;
