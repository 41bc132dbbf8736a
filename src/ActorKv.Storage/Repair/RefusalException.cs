namespace ActorKv.Storage.Repair;

/// <summary>A tool will not do what was asked, and has changed nothing. The message says why, and what to do.</summary>
internal class RefusalException(string message) : Exception(message);
