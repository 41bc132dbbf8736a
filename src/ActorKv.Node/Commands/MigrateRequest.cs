using ActorKv.Commands;
using ActorKv.Resp;

namespace ActorKv.Node.Commands;

/// <summary>MIGRATE's arguments, copied so that they outlive the request.</summary>
internal sealed record MigrateRequest(
    string Host, int Port, long Database, TimeSpan Timeout, bool Copies, bool Replaces, byte[][] Credentials, byte[][] Keys)
{
    private const int KeyAt = 3;
    private const int FirstOption = 6;
    private const int DefaultTimeout = 1000;

    public static (int First, int Count) FindKeys(Request request)
    {
        for (int at = FirstOption; at < request.Count; at += 1 + CredentialsAfter(request, at))
        {
            if (request.Is(at, "KEYS"u8))
                return (at + 1, request.Count - at - 1);
        }

        return (KeyAt, 1);
    }

    public static MigrateRequest Parse(CommandContext context)
    {
        Request args = context.Args;
        (int firstKey, int keys) = FindKeys(args);
        (bool copies, bool replaces, byte[][] credentials) = (false, false, []);
        int optionsEnd = firstKey == KeyAt ? args.Count : firstKey - 1;
        for (int at = FirstOption; at < optionsEnd; at += 1 + CredentialsAfter(args, at))
        {
            if (args.Is(at, "COPY"u8))
                copies = true;
            else if (args.Is(at, "REPLACE"u8))
                replaces = true;
            else if (CredentialsAfter(args, at) is > 0 and int count && at + count < optionsEnd)
                credentials = Copy(args, at + 1, count);
            else
                throw new CommandException(Errors.Syntax);
        }

        if (firstKey != KeyAt && !args[KeyAt].IsEmpty)
            throw new CommandException("ERR When using MIGRATE KEYS option, the key argument must be set to the empty string");
        var timeout =
            TimeSpan.FromMilliseconds(context.Integer(5) is > 0 and var given ? Math.Min(given, int.MaxValue) : DefaultTimeout);
        int port = (int)context.Integer(2, 0, ushort.MaxValue);
        return new MigrateRequest(
            args.Text(1), port, context.Integer(4), timeout, copies, replaces, credentials, Copy(args, firstKey, keys));
    }

    private static int CredentialsAfter(in Request request, int at) =>
        request.Is(at, "AUTH"u8) ? 1 : request.Is(at, "AUTH2"u8) ? 2 : 0;

    private static byte[][] Copy(Request request, int first, int count) =>
        [.. Enumerable.Range(first, count).Select(at => request[at].ToArray())];
}
