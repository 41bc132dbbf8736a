using ActorKv.Cluster.Map;
using ActorKv.Commands.Routing;
using ActorKv.V1;
using Google.Protobuf;
using Grpc.Core;
using static ActorKv.Hosting.Grpc.Requests;

namespace ActorKv.Hosting.Grpc;

/// <summary>
/// Streams SCAN's pages. In a sharded cluster it scans each group's primary in turn, and a cursor starts with the group's
/// number.
/// </summary>
internal sealed class ScanCall(Backend backend, Call call, ScanRequest request, IServerStreamWriter<ScanResponse> responses)
{
    private const uint UsualPageSize = 1000;
    private const uint LargestPageSize = 100_000;

    private static readonly ByteString Start = Word("0");

    public async Task Run()
    {
        if (backend.Cluster is not { Settings.IsSharded: true } cluster)
        {
            await Walk(args => new Requests(backend).Run(call, args), request.Cursor, next => next);
            return;
        }

        (int from, ByteString cursor) = request.Cursor.ToStringUtf8().Split(':') switch
        {
            [""] => (0, ByteString.Empty),
            [var number, var rest] when int.TryParse(number, out int id) => (id, Word(rest)),
            _ => throw Statuses.Failure("ERR invalid cursor"),
        };
        List<Group> groups =
            [.. (cluster.Map ?? throw Statuses.Failure(Router.Down)).Groups.Where(group => group.Id >= from)
                .OrderBy(group => group.Id)];
        foreach (Group group in groups)
        {
            ByteString CursorAt(ByteString next) =>
                !next.IsEmpty ? Word($"{group.Id}:{next.ToStringUtf8()}")
                    : group.Id == groups[^1].Id ? next : Word($"{group.Id + 1}:");
            await Walk(args => call.RunOn(group, args), group.Id == from ? cursor : ByteString.Empty, CursorAt);
        }
    }

    private async Task Walk(
        Func<IList<ByteString>, ValueTask<Reply>> run, ByteString cursor, Func<ByteString, ByteString> cursorAt)
    {
        uint pageSize = request.PageSize == 0 ? UsualPageSize : Math.Min(request.PageSize, LargestPageSize);
        List<ByteString> args = [Word("SCAN"), cursor.IsEmpty ? Start : cursor, Word("COUNT"), Word(pageSize)];
        if (request.HasPattern)
            args.AddRange(Word("MATCH"), request.Pattern);
        if (request.Type is not "")
            args.AddRange(Word("TYPE"), Word(request.Type));
        do
        {
            ReplyList page = (await run(args)).OrFail().Array;
            args[1] = page.Items[0].Bulk == Start ? ByteString.Empty : page.Items[0].Bulk;
            var response =
                new ScanResponse { Cursor = cursorAt(args[1]), Keys = { page.Items[1].Array.Items.Select(key => key.Bulk) } };
            if (response.Keys.Count > 0)
                await call.AttendWrite(responses.WriteAsync(response));
        }
        while (!args[1].IsEmpty);
    }
}
