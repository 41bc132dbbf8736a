using ActorKv.Node;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Monitoring;
using ActorKv.V1;
using Grpc.Core;
using Grpc.Health.V1;
using ServingStatus = Grpc.Health.V1.HealthCheckResponse.Types.ServingStatus;

namespace ActorKv.Hosting.Grpc;

/// <summary>The standard health service. The node serves once it has loaded, and while it accepts writes.</summary>
internal sealed class HealthService(NodeReadiness readiness, TimeProvider clock) : Health.HealthBase
{
    public override Task<HealthCheckResponse> Check(HealthCheckRequest request, ServerCallContext context) =>
        StatusOf(request.Service) is var status and not ServingStatus.ServiceUnknown
            ? Task.FromResult(new HealthCheckResponse { Status = status })
            : throw Statuses.Failure("ERR unknown service", StatusCode.NotFound);

    public override async Task Watch(HealthCheckRequest request, IServerStreamWriter<HealthCheckResponse> responseStream, ServerCallContext context)
    {
        for (ServingStatus? told = null; !context.CancellationToken.IsCancellationRequested;)
        {
            ServingStatus status = StatusOf(request.Service);
            if (status != told)
                await responseStream.WriteAsync(new HealthCheckResponse { Status = status });
            told = status;
            await Task.Delay(Tick.Interval, clock, context.CancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private ServingStatus StatusOf(string service)
    {
        // A node that refuses writes can still be backed up.
        bool needsWrites = service is "" || service == KeyValue.Descriptor.FullName;
        if (!needsWrites && service != Persistence.Descriptor.FullName)
            return ServingStatus.ServiceUnknown;
        bool isReady = needsWrites ? readiness.WhyNotReady is null : !readiness.IsLoading;
        return isReady ? ServingStatus.Serving : ServingStatus.NotServing;
    }
}
