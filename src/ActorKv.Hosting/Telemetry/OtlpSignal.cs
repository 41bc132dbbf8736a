namespace ActorKv.Hosting.Telemetry;

/// <summary>What the standard <c>OTEL_*</c> variables say about one signal. Asking loads no part of OpenTelemetry.</summary>
internal sealed class OtlpSignal(string name)
{
    public const string Prefix = "OTEL_EXPORTER_OTLP_";

    public static OtlpSignal Metrics { get; } = new("METRICS");

    public static OtlpSignal Traces { get; } = new("TRACES");

    /// <summary>The SDK would export to localhost unasked. Here that takes an endpoint, or naming the exporter.</summary>
    public bool IsExported => !string.Equals(Variable("OTEL_SDK_DISABLED"), "true", StringComparison.OrdinalIgnoreCase)
        && (Variable($"OTEL_{name}_EXPORTER") is { } exporters
            ? exporters.Split(',', StringSplitOptions.TrimEntries).Contains("otlp", StringComparer.OrdinalIgnoreCase)
            : Option("ENDPOINT") is not null);

    public string? OwnOption(string option) => Variable($"{Prefix}{name}_{option}");

    /// <summary>The signal's own variable, or else the one for all signals.</summary>
    public string? Option(string option) => OwnOption(option) ?? Variable(Prefix + option);

    private static string? Variable(string variable) =>
        Environment.GetEnvironmentVariable(variable) is { Length: > 0 } value ? value : null;
}
