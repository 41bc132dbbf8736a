using System.CommandLine;
using ActorKv.Storage;
using ActorKv.Storage.Files;
using ActorKv.Storage.Repair;
using ActorKv.V1;
using Grpc.Core;
using Grpc.Net.Client;

namespace ActorKv.Server.Tools;

/// <summary>
/// <c>actorkv backup</c>: downloads a snapshot from a running node. The file gets its name only once it is verified and synced.
/// </summary>
internal sealed class BackupTool : Tool
{
    private readonly Argument<string> _file = new("FILE") { Description = "The RDB file to write", CustomParser = ParsePath };
    private readonly Option<bool> _force = new("--force") { Description = "Replace FILE if it exists" };
    private readonly NodeAddress _node = new();

    public BackupTool(ToolContext context)
        : base(context, "backup", "Download a consistent RDB from a running node over gRPC, and verify it.")
    {
        Command.Add(_file);
        _node.AddTo(Command);
        Command.Add(_force);
    }

    protected override int Run(ParseResult arguments)
    {
        string path = arguments.GetRequiredValue(_file);
        if (Context.Files.DirectoryExists(path))
            throw new IOException($"{path} is a directory. Give the name of a file.");
        if (Context.Files.FileExists(path) && !arguments.GetValue(_force))
            throw new IOException($"{path} exists. To replace it, add --force.");

        var directory = new DataDirectory(Context.Files, Path.GetDirectoryName(path)!, Context.Clock);
        string partial = directory.SideName(path, "partial");
        using IFile file = Context.Files.Create(partial);
        try
        {
            Terminal.WithProgress(() => Download(arguments, new FileAppender(file), path).GetAwaiter().GetResult());
            long keys = Terminal.WithProgress(() => Verify(partial));
            Context.Files.Rename(partial, path);
            directory.Sync();
            if (AsJson)
                Terminal.WriteJson(new { Path = path, Status = "sound", Keys = keys, Bytes = file.Length });
            else
                Terminal.WriteLine($"{path} is sound: {Display.Count(keys, "key")} in {Display.Count(file.Length, "byte")}.");
            return ExitCode.Done;
        }
        finally
        {
            directory.DeleteQuietly(partial);
        }
    }

    private static string Explain(RpcException error) => error switch
    {
        { Status.DebugException: { } cause } =>
            $"Can't talk to the node: {cause.GetBaseException().Message.TrimEnd('.')}. "
            + "Check --port against its grpc-port, --tls against its grpc-tls, and any certificates.",
        { StatusCode: StatusCode.Unauthenticated } =>
            $"{error.Status.Detail} Give the password in REDISCLI_AUTH, and any user with --user.",
        _ => $"The node gave no backup: {error.Status.Detail}",
    };

    private async Task<long> Download(ParseResult arguments, FileAppender output, string label)
    {
        using GrpcChannel channel = _node.Open(arguments);
        long size = -1;
        try
        {
            using var call = new Persistence.PersistenceClient(channel).Backup(new BackupRequest(), _node.Headers(arguments));
            await foreach (BackupResponse part in call.ResponseStream.ReadAllAsync())
            {
                size = part.Header?.SizeBytes ?? size;
                output.Append(part.Chunk.Span);
                Terminal.Report(label, output.Length, size);
            }
        }
        catch (RpcException error)
        {
            throw new IOException(Explain(error), error);
        }

        if (output.Length != size)
            throw new RefusalException($"The node announced {size} bytes and sent {output.Length}. Nothing has been kept.");
        output.Sync();
        return size;
    }

    /// <summary>Reads it as a node would, and gives the count of its keys.</summary>
    private long Verify(string path)
    {
        using DataSource source = DataSource.OpenFile(Context.Files, path, isSnapshot: true);
        var rules = new ReplayRules();
        Reading reading = source.Read(rules, Terminal.Report);
        if (reading.Verdict != Verdict.Sound)
            throw new RefusalException($"The download is not sound: {CheckReport.Finding(reading)} Nothing has been kept.");
        if (reading.Files.Any(file => file.Snapshot is not { HasChecksum: true }))
            throw new RefusalException("The download is not an RDB file with a checksum. Nothing has been kept.");
        return rules.Keys;
    }
}
