using System.Text;
using ActorKv.Commands;
using ActorKv.Commands.Messaging;
using ActorKv.Resp;

namespace ActorKv.Hosting.Access;

/// <summary>A session that acts as a user, on any transport.</summary>
internal abstract class UserSession(UserDirectory users) : Session
{
    /// <summary>The most bytes in a user's name, and in a name that an error or ACL LOG repeats.</summary>
    public const int LongestName = 64 << 10;

    // As in Redis, a client that came before there was a password stays in.
    private bool _isAuthenticated = users.IsOpen;

    public User User { get; private set; } = users.Default;

    public sealed override bool NeedsAuthentication => !_isAuthenticated && !users.IsOpen;

    public override bool IsRestricted => !User.IsUnrestricted;

    public static string NameIn(ReadOnlySpan<byte> bytes) =>
        Encoding.Latin1.GetString(bytes[..Math.Min(bytes.Length, LongestName)]);

    /// <summary>A failure is recorded, and leaves the session as it was.</summary>
    /// <param name="command">What ACL LOG shows as the failure's object.</param>
    public bool TryLogIn(ReadOnlySpan<byte> name, ReadOnlySpan<byte> password, string command = "AUTH")
    {
        User? user = name.Length <= LongestName ? users.Find(NameIn(name)) : null;
        if ((user?.Profile ?? Profile.Closed).Admits(password))
        {
            User = user!;
            _isAuthenticated = true;
            return true;
        }

        users.Denials.Add(
            new Incident(Reason.Auth, Transaction.IsRunning ? CallSite.Multi : CallSite.TopLevel, command, NameIn(name)),
            Describe());
        return false;
    }

    public void LogOut()
    {
        User = users.Default;
        _isAuthenticated = users.IsOpen;
    }

    public override string? Forbids(Command command, in Request request, CallSite site) =>
        User.IsUnrestricted ? null : Check(command, request, site);

    public sealed override bool MayReadAnyKey(Command command, in Request request) =>
        User.Profile.MayReadAnyKey(command, request);

    /// <summary>
    /// Ends the session if its user is gone, or may no longer hear one of its subscriptions. Any thread may call it.
    /// </summary>
    /// <param name="isCaller">It made the change, and gets its reply first.</param>
    public void Review(bool isCaller)
    {
        if (User.IsDeleted)
            End(isCaller);
        else if (IsRestricted)
            Push(new SubscriptionReview(this, isCaller));
    }

    /// <summary>As CLIENT INFO does, without the line's end.</summary>
    public abstract string Describe();

    /// <summary>Closes the connection without its pending replies. Any thread may call it.</summary>
    public abstract void Kill();

    private void End(bool afterReplies)
    {
        if (afterReplies)
            IsClosing = true;
        else
            Kill();
    }

    private string? Check(Command command, in Request request, CallSite site)
    {
        if (User.Profile.Check(command, request) is not { } denial)
            return null;

        string subject = denial.Reason == Reason.Command ? command.Name : NameIn(request[denial.At]);
        users.Denials.Add(
            new Incident(denial.Reason, site == CallSite.Exec ? CallSite.Multi : site, subject, User.Name), Describe());
        const string Changed = "ACLs rules changed between the moment the transaction was accumulated and the EXEC call. "
            + "This command is no longer allowed for the following reason: no permission to";
        return (denial.Reason, site) switch
        {
            (Reason.Command, CallSite.Exec) => $"{Changed} execute the command or subcommand",
            (Reason.Key, CallSite.Exec) => $"{Changed} touch the specified keys",
            (_, CallSite.Exec) => $"{Changed} access one of the channels used as arguments",
            (Reason.Command, _) => $"User {User.Name} has no permissions to run the '{subject}' command",
            (Reason.Key, _) => "No permissions to access a key",
            _ => "No permissions to access a channel",
        };
    }

    /// <summary>
    /// As a push it runs on the session's own thread: after any SUBSCRIBE under the old rules, and before later messages.
    /// </summary>
    private sealed class SubscriptionReview(UserSession session, bool isCaller) : IPush
    {
        public int Size => 1;

        public void WriteTo(ReplyWriter output)
        {
            Profile profile = session.User.Profile;
            bool IsAllowed(TopicKind kind) =>
                session.Subscriptions.Topics(kind).TrueForAll(topic => profile.MayListenTo(topic, kind == TopicKind.Pattern));
            if (Enum.GetValues<TopicKind>().All(IsAllowed))
                return;
            session.Subscriptions.Clear();
            session.End(isCaller);
        }
    }
}
