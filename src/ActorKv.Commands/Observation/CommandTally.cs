namespace ActorKv.Commands.Observation;

/// <summary>One command's line of INFO commandstats. The time is in <see cref="TimeProvider"/> timestamp units.</summary>
internal record struct CommandFigures(Command? Command, long Calls, long Time, long Rejected, long Failed)
{
    public readonly CommandFigures Plus(in CommandFigures other, int sign = 1) => new(
        Command ?? other.Command,
        Calls + (sign * other.Calls),
        Time + (sign * other.Time),
        Rejected + (sign * other.Rejected),
        Failed + (sign * other.Failed));
}

/// <summary>One thread's share of the figures for each command. Other threads read it without a lock.</summary>
internal sealed class CommandTally
{
    private CommandFigures[] _figures = [];

    public long Calls { get; private set; }

    public IEnumerable<CommandFigures> Figures => _figures.Where(figures => figures.Command is not null);

    public void CountCall(Command command, long time)
    {
        ref CommandFigures figures = ref Of(command);
        figures.Calls++;
        figures.Time += time;
        Calls++;
    }

    public void CountRejection(Command command) => Of(command).Rejected++;

    public void CountFailure(Command command) => Of(command).Failed++;

    private ref CommandFigures Of(Command command)
    {
        if (command.Number >= _figures.Length)
            Array.Resize(ref _figures, 2 * (command.Number + 1));
        ref CommandFigures figures = ref _figures[command.Number];
        figures.Command ??= command;
        return ref figures;
    }
}
