using System.Diagnostics.CodeAnalysis;
using System.Text;
using ActorKv.Resp;

namespace ActorKv.Commands;

/// <summary>Finds a request's command by name, in any letter case.</summary>
internal sealed class CommandTable
{
    private const int SlotBits = 11;
    private const int LongestEcho = 128;

    private readonly (byte[] Name, Command Command)[] _slots = new (byte[], Command)[1 << SlotBits];

    public CommandTable(IEnumerable<CommandGroup> groups)
    {
        List<Command> all = [];
        int count = 0;
        foreach (CommandGroup group in groups)
        {
            foreach (Command command in group.Commands)
            {
                foreach (Command member in command.Subcommands.Append(command))
                {
                    member.Family = group.Family;
                    member.Container = member == command ? null : command;
                    member.Number = count++;
                }

                Enter(command.Name, command);
                all.Add(command);
            }
        }

        All = all;
        Complete = this;
    }

    public IReadOnlyList<Command> All { get; private set; }

    /// <summary>Every command, under its real name and any new one: an AOF may hold either.</summary>
    public CommandTable Complete { get; private set; }

    /// <summary>Call once, before any other thread uses the table. An empty name takes a command away.</summary>
    public void Rename(IReadOnlyDictionary<string, string> newByRealName)
    {
        string NameOf(Command command) => newByRealName.GetValueOrDefault(command.Name, command.Name);

        Complete = new CommandTable(All.Select(command => new CommandGroup(command.Family, [command])));
        All = [.. All.Where(command => NameOf(command) is not "")];
        Array.Clear(_slots);
        foreach (Command command in All)
        {
            Enter(NameOf(command), command);
            Complete.Enter(NameOf(command), command);
            foreach (Command member in command.Subcommands.Append(command))
                member.IsRenamed = NameOf(command) != command.Name;
        }
    }

    public Command? Find(ReadOnlySpan<byte> name) => name.IsEmpty ? null : _slots[SlotOf(name)].Command;

    public static Command? FindSubcommand(Command container, ReadOnlySpan<byte> name)
    {
        foreach (Command subcommand in container.Subcommands)
        {
            if (Ascii.EqualsIgnoreCase(name, subcommand.Name.AsSpan(container.Name.Length + 1)))
                return subcommand;
        }

        return null;
    }

    /// <summary>Finds the command or subcommand and checks the argument count. On failure, gives Redis's error.</summary>
    public bool TryResolve(in Request request, [NotNullWhen(true)] out Command? command, [NotNullWhen(false)] out string? error)
    {
        Command? named = Find(request[0]);
        command = named is { Subcommands.Count: > 0 } && request.Count > 1 ? FindSubcommand(named, request[1]) : named;
        error = named is null ? UnknownCommand(request)
            : command is null ? $"ERR unknown subcommand '{Echo(request[1], LongestEcho)}'. Try {named.Name.ToUpperInvariant()} HELP."
            : !command.Accepts(request) ? Errors.WrongArity(command.Name)
            : null;
        return command is not null && error is null;
    }

    private static string UnknownCommand(in Request request)
    {
        var arguments = new StringBuilder();
        for (int i = 1; i < request.Count && arguments.Length < LongestEcho; i++)
        {
            string argument = Echo(request[i], LongestEcho - arguments.Length);
            arguments.Append($"'{argument}' ");
        }

        return $"ERR unknown command '{Echo(request[0], LongestEcho)}', with args beginning with: {arguments}";
    }

    /// <summary>The start of an argument, for an error message.</summary>
    public static string Echo(ReadOnlySpan<byte> text, int limit = LongestEcho) =>
        Encoding.Latin1.GetString(text[..Math.Min(text.Length, limit)]).Split('\0')[0];

    private void Enter(string name, Command command)
    {
        byte[] bytes = Encoding.ASCII.GetBytes(name);
        _slots[SlotOf(bytes)] = (bytes, command);
    }

    /// <summary>The name's slot, or the empty one where it would go.</summary>
    private int SlotOf(ReadOnlySpan<byte> name)
    {
        const uint LowerCase = 0x20202020;
        uint sample = (name[0] | ((uint)name[name.Length / 2] << 8) | ((uint)name[^1] << 16) | ((uint)name[name.Length / 3] << 24)) | LowerCase;
        int slot = (int)(((sample + (uint)name.Length) * 0x9E3779B1) >> (32 - SlotBits));
        while (_slots[slot].Name is { } taken && !Ascii.EqualsIgnoreCase(taken, name))
            slot = (slot + 1) & (_slots.Length - 1);
        return slot;
    }
}
