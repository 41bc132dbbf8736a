using System.Text.Json;
using ActorKv.Keyspace;

namespace ActorKv.Storage.Tests.Rdb;

/// <summary>Dumps from many versions of Redis and Valkey. Beside each is a JSON file of its unexpired keys.</summary>
public sealed class PublicDumpTests
{
    [SkippableFact]
    public void Every_public_dump_loads_or_is_refused_for_what_it_holds()
    {
        Skip.IfNot(Directory.Exists(Repository.PublicDumps), "The public dumps are not beside the repository.");
        string[] paths = Directory.GetFiles(Repository.PublicDumps, "*.rdb");
        Assert.NotEmpty(paths);
        Assert.All(paths, Check);
    }

    private static void Check(string path)
    {
        byte[] file = File.ReadAllBytes(path);
        using var json = JsonDocument.Parse(File.ReadAllBytes(Path.ChangeExtension(path, "json")));

        // Streams are compared end to end.
        JsonProperty[] keys =
            [.. json.RootElement.EnumerateObject().Where(key => key.Value.GetProperty("type").GetString() != "stream")];
        if (Path.GetFileName(path) == "function.rdb")
        {
            DataFileException error = Dump.Refusal(file);
            Assert.Equal(FileProblem.Unsupported, error.Problem);
            Assert.Equal("it holds the function library 'mylib'", error.Cause);
            return;
        }

        long now = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();
        Assert.Equal(SampleKey.Lines(keys.Select(Parse).Where(IsLive)), SampleKey.Lines(Dump.Load(file).Keys.Where(IsLive)));

        bool IsLive(SampleKey key) => key.ExpiresAt == Expiry.Never || key.ExpiresAt > now;
    }

    private static SampleKey Parse(JsonProperty key)
    {
        ValueKind kind = SampleKey.KindNamed(key.Value.GetProperty("type").GetString()!);
        JsonElement value = key.Value.GetProperty("value");
        if (key.Value.TryGetProperty("field_expires_at_ms", out JsonElement times))
            kind = ValueKind.ExpiringHash;
        IEnumerable<string> elements = kind switch
        {
            ValueKind.String => [value.GetString()!],
            ValueKind.Hash => value.EnumerateObject().SelectMany(field => new[] { field.Name, field.Value.GetString()! }),
            ValueKind.ExpiringHash => value.EnumerateObject().SelectMany(field =>
                new[]
                {
                    field.Name,
                    field.Value.GetString()!,
                    times.TryGetProperty(field.Name, out JsonElement at) ? $"{at}" : "-1",
                }),
            ValueKind.SortedSet => value.EnumerateArray()
                .SelectMany(pair => new[] { pair[0].GetString()!, SampleKey.Score(pair[1].GetString()!) }),
            _ => value.EnumerateArray().Select(element => element.GetString()!),
        };
        string[] name = key.Name.Split('/', 2);
        long expiresAt = key.Value.TryGetProperty("expires_at_ms", out JsonElement time) ? time.GetInt64() : Expiry.Never;
        return new SampleKey(int.Parse(name[0]), name[1], kind, [.. elements], expiresAt);
    }
}
