using System.Text;

namespace ActorKv.Testing;

/// <summary>Something that answers Redis commands: a connection, or the commands run in this process.</summary>
public interface IRespServer
{
    IReadOnlyList<Reply> Pipeline(IEnumerable<string[]> commands);
}

public static class RespServerExtensions
{
    public static Reply Call(this IRespServer server, params object[] args) => server.Pipeline([Words(args)])[0];

    /// <summary>Like <see cref="Call"/>, but an error reply fails the test.</summary>
    public static Reply Must(this IRespServer server, params object[] args) =>
        server.Call(args) is var reply && reply.IsError ? throw new InvalidOperationException($"{args[0]}: {reply.Text}") : reply;

    public static Dictionary<string, string> Info(this IRespServer server, string section = "everything") =>
        server.Must("INFO", section).Text!.Split("\r\n").Select(line => line.Split(':', 2)).Where(pair => pair.Length == 2)
            .ToDictionary(pair => pair[0], pair => pair[1]);

    public static byte[] Encode(params IEnumerable<string[]> commands) => Encoding.Latin1.GetBytes(
        string.Concat(
            commands.Select(args => $"*{args.Length}\r\n" + string.Concat(args.Select(arg => $"${arg.Length}\r\n{arg}\r\n")))));

    /// <summary>Flattens nested lists of arguments into words.</summary>
    public static string[] Words(params object[] args) =>
        [.. args.SelectMany(arg => arg is IEnumerable<object> nested ? Words([.. nested]) : [arg.ToString()!])];
}
