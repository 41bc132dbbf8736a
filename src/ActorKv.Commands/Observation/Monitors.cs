using System.Collections.Immutable;
using ActorKv.Resp;

namespace ActorKv.Commands.Observation;

/// <summary>The clients that have sent MONITOR. Any thread may use it.</summary>
internal sealed class Monitors
{
    // A reply must fit in one array, and quoting can make a request four times as long.
    private const int MostShownBytes = 64 << 20;

    private ImmutableList<Session> _sessions = [];

    public bool IsEmpty => _sessions.IsEmpty;

    public void Add(Session session)
    {
        if (session.Monitoring is null)
            ImmutableInterlocked.Update(ref _sessions, sessions => sessions.Add(session));
        session.Monitoring = this;
    }

    public void Remove(Session session)
    {
        ImmutableInterlocked.Update(ref _sessions, sessions => sessions.Remove(session));
        session.Monitoring = null;
    }

    /// <summary>Has the context show a command to the monitors, in its turn. Administrative commands are not shown.</summary>
    public void Show(CommandContext context, Command command, in Request request, int database, string source)
    {
        if (command.Has(Traits.Admin))
            return;

        var text = new ByteBuffer();
        text.Append(System.Text.Encoding.UTF8.GetBytes($" [{database} {source}]"));
        for (int at = 0, room = MostShownBytes; at < request.Count && room > 0; at++)
        {
            ReadOnlySpan<byte> argument = Redaction.Shown(command, request, at);
            Quote(argument[..Math.Min(argument.Length, room)], text);
            room -= argument.Length + 1;
        }

        context.Deliver(new Line(text, _sessions, context.Shared.Clock));
    }

    private static void Quote(ReadOnlySpan<byte> argument, ByteBuffer text)
    {
        text.Append(" \""u8);
        foreach (byte value in argument)
        {
            int named = "\\\"\n\r\t\a\b"u8.IndexOf(value);
            if (named >= 0)
                text.Append([(byte)'\\', "\\\"nrtab"u8[named]]);
            else if (value is < (byte)' ' or > (byte)'~')
                text.Append([(byte)'\\', (byte)'x', "0123456789abcdef"u8[value >> 4], "0123456789abcdef"u8[value & 15]]);
            else
                text.Append(value);
        }

        text.Append((byte)'"');
    }

    private sealed record Line(ByteBuffer Text, ImmutableList<Session> Sessions, TimeProvider Clock) : IDelivery
    {
        public void Deliver(DeliveryErrors errors)
        {
            long microseconds = (Clock.GetUtcNow() - DateTimeOffset.UnixEpoch).Ticks / TimeSpan.TicksPerMicrosecond;
            foreach (Session session in Sessions)
                session.Push(new Copy(microseconds, Text, session));
        }
    }

    private sealed record Copy(long Microseconds, ByteBuffer Text, Session Session) : IPush
    {
        public int Size => Text.Array.Length + 64;

        public void WriteTo(ReplyWriter output)
        {
            if (Session.Monitoring is null)
                return;
            output.Buffer.Append(
                System.Text.Encoding.ASCII.GetBytes($"+{Microseconds / 1_000_000}.{Microseconds % 1_000_000:D6}"));
            output.Buffer.Append(Text.Span);
            output.Buffer.Append("\r\n"u8);
        }
    }
}
