using System.Text;
using ActorKv.Commands;
using ActorKv.Node;
using ActorKv.Node.Commands;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Snapshots;
using ActorKv.Resp;
using ActorKv.Storage.Files;
using ActorKv.V1;
using Google.Protobuf;
using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using Outcome = ActorKv.V1.RewriteResponse.Types.Outcome;

namespace ActorKv.Hosting.Grpc;

internal sealed class PersistenceService(Backend backend) : V1.Persistence.PersistenceBase
{
    private const int ChunkBytes = 256 << 10;

    // Each holds a whole snapshot's worth of disk until its client has read it.
    private const int MostBackups = 4;

    private readonly Requests _requests = new(backend);
    private int _backups;

    public override async Task<SaveResponse> Save(SaveRequest request, ServerCallContext context)
    {
        Reply reply = await _requests.RunAlone(context, 0, sync: false, [Requests.Word("SAVE")]);
        reply.OrFail(IsAlreadyRunning(reply) ? StatusCode.Aborted : StatusCode.Internal);
        return new SaveResponse();
    }

    public override async Task<RewriteResponse> Rewrite(RewriteRequest request, ServerCallContext context)
    {
        Reply reply = await _requests.RunAlone(context, 0, sync: false, [Requests.Word("BGREWRITEAOF")]);
        return new RewriteResponse
        {
            Outcome = IsAlreadyRunning(reply) ? Outcome.AlreadyRunning
                : reply.OrFail().Status.ToStringUtf8() == PersistenceCommands.RewriteScheduled ? Outcome.Scheduled
                : Outcome.Started,
        };
    }

    public override Task<StatusResponse> Status(StatusRequest request, ServerCallContext context)
    {
        RequirePermission(Call.Of(context), "info", readsEveryKey: false);
        (StatusView status, NodeSettings settings) = (backend.Vitals.Status, backend.Environment.Settings);
        bool isLoading = backend.Vitals.IsLoading;
        var response = new StatusResponse
        {
            Loading = isLoading,
            ChangesSinceSave = backend.Vitals.UnsavedChanges,
            LastSaveTime = new Timestamp { Seconds = status.Saves.LastSaveSeconds },
            Saves = Describe(status.Saves),
            Rewrites = Describe(status.Rewrites),
            Log = settings.AppendOnly ? new LogStatus { SizeBytes = status.Aof.Size, BaseSizeBytes = status.Aof.BaseSize } : null,
        };
        if (backend.Vitals.WriteRefusal is { } refusal)
            response.WriteRefusal = refusal;
        if (response.Log is not null && status.Aof.Error is { } error)
            response.Log.Error = error;
        return Task.FromResult(response);
    }

    public override async Task Backup(
        BackupRequest request, IServerStreamWriter<BackupResponse> responseStream, ServerCallContext context)
    {
        var call = Call.Of(context);
        RequirePermission(call, "save", readsEveryKey: true);
        if (backend.Vitals.IsLoading)
            throw Statuses.Failure(Statuses.Loading);

        try
        {
            if (Interlocked.Increment(ref _backups) > MostBackups)
                throw Statuses.Failure($"ERR {MostBackups} backups are already being sent", StatusCode.ResourceExhausted);
            using IFile file = await backend.Persistence.Backup(call.Client.Gone);
            await Send(file, call, responseStream);
        }
        catch (IOException error)
        {
            throw Statuses.Failure($"ERR the backup failed: {error.Message}", StatusCode.Internal);
        }
        catch (OperationCanceledException)
        {
            throw Statuses.Failure("ERR the backup was stopped", StatusCode.Aborted);
        }
        finally
        {
            Interlocked.Decrement(ref _backups);
        }
    }

    private static bool IsAlreadyRunning(Reply reply) =>
        reply.Error?.Message is PersistenceCommands.SaveRunning or PersistenceCommands.RewriteRunning;

    private static JobStatus Describe(JobRecord record)
    {
        var job = new JobStatus
        {
            Running = record.StartedAt is not null,
            Scheduled = record.IsScheduled,
            Started = record.Started,
            LastDuration = record.LastDuration?.ToDuration(),
        };
        if (record.LastError is { } error)
            job.LastError = error;
        return job;
    }

    private static async Task Send(IFile file, Call call, IServerStreamWriter<BackupResponse> stream)
    {
        long length = file.Length;
        await call.AttendWrite(stream.WriteAsync(new BackupResponse { Header = new BackupHeader { SizeBytes = length } }));
        byte[] buffer = new byte[ChunkBytes];
        for (long offset = 0; offset < length; offset += ChunkBytes)
        {
            call.Client.Gone.ThrowIfCancellationRequested();
            ByteString chunk = UnsafeByteOperations.UnsafeWrap(buffer.AsMemory(0, file.Read(offset, buffer)));
            await call.AttendWrite(stream.WriteAsync(new BackupResponse { Chunk = chunk }));
        }
    }

    /// <summary>For a method that runs no command. One that <c>rename-command</c> has hidden is denied to everyone.</summary>
    private void RequirePermission(Call call, string name, bool readsEveryKey)
    {
        var bytes = new ByteBuffer();
        bytes.WriteArrayHeader(1);
        bytes.WriteBulk(Encoding.ASCII.GetBytes(name));
        var request = new Request(bytes.Array, 0, bytes.Length, [new Slice(bytes.Length - 2 - name.Length, name.Length)], 0, 1);
        string? denial = backend.Commands.Find(request[0]) is not { } command
            ? $"the '{name}' command has been renamed or turned off"
            : call.Client.Forbids(command, request, CallSite.TopLevel)
                ?? (readsEveryKey && !call.Client.MayReadAnyKey(command, request)
                    ? "A backup needs permission to read every key"
                    : null);
        if (denial is not null)
            throw Statuses.Failure($"NOPERM {denial}");
    }
}
