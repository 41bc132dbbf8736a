using System.Collections.Concurrent;
using ActorKv.Commands;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Sources;
using ActorKv.Storage.Files;

namespace ActorKv.Hosting.Access;

/// <summary>The node's users, for every gateway. Any thread may read them; changes happen one at a time.</summary>
internal sealed class UserDirectory
{
    private readonly LiveSettings _settings;
    private readonly ConcurrentDictionary<string, User> _byName = new();
    private readonly Lock _changing = new();

    // Held while the disk is in use, so a change must not need it.
    private readonly Lock _usingFile = new();
    private string _requirePass;
    private IReadOnlyList<Command> _commands = [];

    public UserDirectory(LiveSettings settings, TimeProvider clock)
    {
        _settings = settings;
        _requirePass = settings.Current.RequirePass;
        _byName[User.DefaultName] = Default = new User(User.DefaultName) { Profile = Profile.Default(_requirePass) };
        Denials = new DenialLog(() => settings.Current.AclLogMaxLength, clock);
        settings.Changed += FollowRequirePass;
        settings.DescribeUsers = LinesBeside;
    }

    public User Default { get; }

    public DenialLog Denials { get; }

    public CommandCatalog Catalog => field ??= new CommandCatalog(_commands);

    /// <summary>Whether a new client is the default user without logging in.</summary>
    public bool IsOpen => Default.Profile is { IsOn: true, NeedsNoPassword: true };

    public bool HasFile => _settings.Current.AclFile is not "";

    public IEnumerable<User> All => _byName.Values.OrderBy(user => user.Name, StringComparer.Ordinal);

    private RuleParser Parser => new(Catalog, _settings.Current.AclOpensChannels);

    public User? Find(string name) => _byName.GetValueOrDefault(name);

    /// <summary>Reads the users that the settings give. A fault is a <see cref="SettingsException"/>.</summary>
    /// <param name="others">Commands of other ports, which rules may name too.</param>
    public void Start(CommandTable commands, IEnumerable<Command>? others = null)
    {
        _commands = [.. commands.Complete.All, .. others ?? []];
        IReadOnlyList<Directive> lines = _settings.Current.Users;
        if (HasFile && lines is [var first, ..])
            throw new SettingsException(
                $"{first.Origin}: user: the users come either from user lines or from aclfile, not from both");
        if (HasFile)
            Load();
        else if (lines is not [])
            ReplaceAll(UserLines.Parse(lines, Parser));
    }

    /// <summary>Applies all of the rules or none, to a new user if need be.</summary>
    public User Set(string name, IEnumerable<string> rules)
    {
        lock (_changing)
            return Put(name, Parser.Apply(Find(name)?.Profile ?? Parser.NewProfile, rules));
    }

    public bool Delete(string name)
    {
        lock (_changing)
        {
            _byName.TryRemove(name, out User? user);
            user?.Delete();
            return user is not null;
        }
    }

    /// <summary>
    /// Replaces all the users with those in the ACL file, or none. A fault is a <see cref="SettingsException"/>.
    /// </summary>
    public void Load()
    {
        lock (_usingFile)
            ReplaceAll(UserLines.Parse(UserLines.ReadFile(_settings.Current.AclFile), Parser));
    }

    public void Save(IFileSystem files)
    {
        lock (_usingFile)
        {
            List<string> lines;
            lock (_changing)
                lines = [.. All.Select(user => user.Line)];
            TextFile.Replace(_settings.Current.AclFile, lines, files);
        }
    }

    private User Put(string name, Profile profile)
    {
        User user = Find(name) ?? new User(name);
        user.Profile = profile;
        return _byName[name] = user;
    }

    private void ReplaceAll(Dictionary<string, Profile> profiles)
    {
        lock (_changing)
        {
            profiles.TryAdd(User.DefaultName, Profile.Default(_requirePass));
            foreach (string name in _byName.Keys.Except(profiles.Keys))
                Delete(name);
            foreach ((string name, Profile profile) in profiles)
                Put(name, profile);
        }
    }

    private void FollowRequirePass(ServerSettings settings)
    {
        lock (_changing)
        {
            if (settings.RequirePass != _requirePass)
                Default.Profile = Default.Profile.WithOnlyPassword(_requirePass = settings.RequirePass);
        }
    }

    private List<string[]> LinesBeside(IReadOnlyList<Directive> included, string requirePass)
    {
        Dictionary<string, Profile> wanted;
        lock (_changing)
            wanted = HasFile ? [] : All.ToDictionary(user => user.Name, user => user.Profile);

        // A line for the default user would override a later edit of requirepass.
        Dictionary<string, Profile> given = UserLines.Parse(included, Parser);
        if (!given.ContainsKey(User.DefaultName) && Same(User.DefaultName, Profile.Default(requirePass)))
            wanted.Remove(User.DefaultName);
        if (included.FirstOrDefault(line => !Same(line.Values[0], given[line.Values[0]])) is { } stale)
            throw new SettingsException(
                $"{stale.Origin}: this user has changed, and included files are not rewritten; edit the line");
        return [.. wanted.Where(user => !given.ContainsKey(user.Key)).Select(user => (string[])[user.Key, .. user.Value.Words])];

        bool Same(string name, Profile profile) => wanted.GetValueOrDefault(name)?.Words.SequenceEqual(profile.Words) == true;
    }
}
