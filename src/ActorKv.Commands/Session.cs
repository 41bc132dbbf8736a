namespace ActorKv.Commands;

/// <summary>What one client's commands leave behind for its later ones.</summary>
internal class Session
{
    public int Database { get; set; }
}
