using System.Text;
using ActorKv.Commands;
using ActorKv.Hosting.Logging;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Table;
using ActorKv.Resp;
using ActorKv.Storage.Files;
using Microsoft.Extensions.Logging;

namespace ActorKv.Server.Tests.Settings;

/// <summary>A working directory to load settings in, and CONFIG on top of them.</summary>
internal sealed class Sandbox : IRespServer, IDisposable
{
    private CommandTable _table;
    private LogWriter _log;

    public TempDirectory Directory { get; } = new();

    public CommandContext Context { get; } = new([]);

    public Dictionary<string, string> Variables { get; } = [];

    public LiveSettings Live { get; private set; }

    public int Resets { get; private set; }

    public string ConfigFile => Directory["redis.conf"];

    public string Log
    {
        get
        {
            _log.Flush();
            return File.ReadAllText(Directory["messages"]);
        }
    }

    public static string[] Values(ServerSettings settings) =>
        [.. SettingsTable.Supported.Select(row => $"{row.Name}={row.Get(settings)}")];

    public void Write(string name, string text)
    {
        System.IO.Directory.CreateDirectory(Path.GetDirectoryName(Directory[name]));
        File.WriteAllText(Directory[name], text, text.All(letter => letter <= 0xFF) ? Encoding.Latin1 : new UTF8Encoding());
    }

    public LoadedSettings Load(params string[] args) =>
        SettingsLoader.Load(args, Directory.Path, () => new MemoryStream("port 7\n"u8.ToArray()), Variables);

    public LoadedSettings LoadText(string text, params string[] flags)
    {
        Write("redis.conf", text);
        return Load(["redis.conf", .. flags]);
    }

    public string Refusal(string text) => Assert.Throws<SettingsException>(() => LoadText(text)).Message;

    public void Start(LoadedSettings loaded, IFileSystem files = null)
    {
        _log = new LogWriter(Directory["messages"], () => LogLevel.Trace);
        Live = new LiveSettings(loaded, _log);
        _table = new CommandTable([new ConfigCommands(Live, files ?? PhysicalFileSystem.Instance, () => Resets++, () => Task.CompletedTask).Group]);
    }

    public IReadOnlyList<Reply> Pipeline(IEnumerable<string[]> commands) => [.. commands.Select(Run)];

    public void Dispose()
    {
        _log?.Dispose();
        Directory.Dispose();
    }

    private Reply Run(string[] args)
    {
        byte[] bytes = RespServerExtensions.Encode(args);
        new RequestParser().Parse(bytes, 0, bytes.Length, new RequestLimits(int.MaxValue), out Request request, out _);
        if (!_table.TryResolve(request, out Command command, out string error))
            return new Reply('-', error);
        Context.Reply.Rewind(0);
        Context.Session = new Session();
        Context.Run(command, request);
        Context.Session.LaterReply?.Result(Context.Reply);
        return Reply.Read(new MemoryStream(Context.Reply.Buffer.Span.ToArray()));
    }
}
