namespace ActorKv.Hosting.Access;

/// <summary>A user, whose sessions see a change of its rules at once.</summary>
internal sealed class User(string name)
{
    public const string DefaultName = "default";

    private volatile Profile _profile = Profile.Closed;
    private volatile bool _isUnrestricted;
    private volatile bool _isDeleted;

    public string Name => name;

    public Profile Profile
    {
        get => _profile;
        set
        {
            _profile = value;
            _isUnrestricted = value.IsUnrestricted;
        }
    }

    public bool IsUnrestricted => _isUnrestricted;

    public bool IsDeleted => _isDeleted;

    /// <summary>As ACL LIST shows it, and an ACL file holds it.</summary>
    public string Line => $"user {name} {string.Join(' ', Profile.Words)}";

    /// <summary>Its sessions can do nothing in the moment before they are closed.</summary>
    public void Delete()
    {
        Profile = Profile.Closed;
        _isDeleted = true;
    }
}
