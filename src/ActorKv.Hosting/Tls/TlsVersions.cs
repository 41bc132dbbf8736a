using System.Security.Authentication;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Table;

namespace ActorKv.Hosting.Tls;

/// <summary>The value of <c>tls-protocols</c>.</summary>
internal static class TlsVersions
{
    private static readonly (string Name, SslProtocols Version)[] Known =
        [("TLSv1.2", SslProtocols.Tls12), ("TLSv1.3", SslProtocols.Tls13)];

    public static ValueFormat<SslProtocols> Format { get; } = new("TLSv1.2, TLSv1.3", Parse, Print) { IsList = true };

    private static SslProtocols Parse(string text) =>
        Formats.Split(text).Aggregate(SslProtocols.None, (all, name) => all | VersionOf(name));

    private static SslProtocols VersionOf(string name) =>
        Array.Find(Known, known => StringComparer.OrdinalIgnoreCase.Equals(known.Name, name)) is ({ }, var version)
            ? version
            : throw new SettingsException("that version is unknown, or too old to be safe");

    private static string Print(SslProtocols versions) =>
        string.Join(' ', Known.Where(known => versions.HasFlag(known.Version)).Select(known => known.Name));
}
