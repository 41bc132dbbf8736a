global using ActorKv.EndToEnd.Tests.Kit;
