using System.Globalization;
using ActorKv.Node;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Monitoring;
using ActorKv.V1;
using Google.Protobuf;
using Grpc.Core;

namespace ActorKv.Hosting.Grpc;

/// <summary>The steps that the methods are made of.</summary>
internal sealed class Requests(Backend backend)
{
    private NodeEnvironment Environment => backend.Environment;

    public static ByteString Word(string text) => ByteString.CopyFromUtf8(text);

    public static ByteString Word(long number) => Word(number.ToString(CultureInfo.InvariantCulture));

    /// <summary>A whole unary call. An error reply is returned, not thrown.</summary>
    public async ValueTask<Reply> RunAlone(ServerCallContext context, uint database, bool sync, IList<ByteString> args)
    {
        Call call = await Begin(context, database, sync);
        Reply reply = await Run(call, args);
        if (sync)
            await Sync(call);
        return reply;
    }

    public async ValueTask<Call> Begin(ServerCallContext context, uint database, bool sync)
    {
        var call = Call.Of(context);
        if (sync && SyncRefusal() is { } refusal)
            throw refusal;
        if (database != 0)
            await Prepare(call, [Word("SELECT"), Word(database)]);
        return call;
    }

    /// <summary>Runs here a command that later ones rely on. It must be seen to succeed before they are sent.</summary>
    public static async ValueTask Prepare(Call call, IList<ByteString> args)
    {
        call.AddLocal(args);
        (await call.NextLocal()).OrFail();
    }

    public ValueTask<Reply> Run(Call call, IList<ByteString> args)
    {
        Screen(args);
        return call.Run(args);
    }

    public void Screen(IList<ByteString> args)
    {
        if (backend.Screen.Refusal(args, keepsState: false) is { } refusal)
            throw refusal;
    }

    /// <summary>Why a request that asks to be synced must not run; null if it may.</summary>
    public RpcException? SyncRefusal() =>
        backend.Vitals.IsLoading ? Statuses.Failure(Statuses.Loading)
        : !Environment.Settings.AppendOnly ? Statuses.Failure("ERR sync needs appendonly yes", StatusCode.FailedPrecondition)
        : null;

    /// <summary>Returns once every write so far is on disk.</summary>
    public async ValueTask Sync(Call call)
    {
        await call.SyncForwarded();
        while (!call.WritesElsewhere)
        {
            Task<bool> synced = backend.Persistence.SyncAof();
            await call.Attend(synced);
            if (await synced)
                return;

            // An AOF that has just been switched on can be synced once its first rewrite is done.
            StatusView status = backend.Vitals.Status;
            string? cause = !Environment.Settings.AppendOnly
                ? "appendonly has been turned off"
                : status.Aof.Error ?? status.Rewrites.LastError;
            if (cause is not null)
                throw Statuses.Failure($"MISCONF The request may have been applied, but is not on disk: {cause}");
            await call.Attend(Task.Delay(Tick.Interval, Environment.Clock));
        }
    }
}
