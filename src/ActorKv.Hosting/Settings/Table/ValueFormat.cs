namespace ActorKv.Hosting.Settings.Table;

/// <summary>How one type of value is spelled. <paramref name="Parse"/> throws <see cref="SettingsException"/>.</summary>
internal sealed record ValueFormat<T>(string Choices, Func<string, T> Parse, Func<T, string> Print)
{
    public bool IsList { get; init; }

    public Func<string, bool> Lowers { get; init; } = _ => false;
}
