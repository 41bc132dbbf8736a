namespace ActorKv.Hosting.Settings;

/// <summary>One word of <c>bind</c>.</summary>
/// <param name="IsOptional">It had a leading minus: the address may be missing.</param>
internal readonly record struct BindEntry(string Host, bool IsOptional)
{
    /// <summary>It stands for every address of its family.</summary>
    public bool IsWildcard => LocalHost != Host;

    /// <summary>Where a client on the same machine reaches it.</summary>
    public string LocalHost => Host switch
    {
        "*" or "0.0.0.0" => "127.0.0.1",
        "::*" or "::" => "::1",
        _ => Host,
    };

    public static BindEntry Parse(string word) => new(word.TrimStart('-'), word.StartsWith('-'));
}
