using System.Text;

namespace ActorKv.Benchmarks;

/// <summary>
/// Sends many commands down one connection, a window at a time. Each must have a one-line reply that is no error.
/// </summary>
internal static class Pipe
{
    private const int WindowBytes = 256 << 10;

    public static void Send(RunningServer server, IEnumerable<string[]> commands)
    {
        using var connection = new RespConnection(server.Port);
        var window = new StringBuilder();
        byte[] replies = new byte[1 << 16];
        (int queued, int unanswered) = (0, 0);

        void Exchange(int mayWait)
        {
            connection.Socket.Send(Encoding.Latin1.GetBytes(window.ToString()));
            for (unanswered += queued; unanswered > mayWait;)
            {
                ReadOnlySpan<byte> read = replies.AsSpan(0, connection.Socket.Receive(replies));
                if (read.IsEmpty || read.Contains((byte)'-'))
                    throw new InvalidOperationException(
                        $"The server refused a command: {Encoding.Latin1.GetString(read).Split('-').Last()}");
                unanswered -= read.Count((byte)'\n');
            }

            window.Clear();
            queued = 0;
        }

        foreach (string[] command in commands)
        {
            window.Append($"*{command.Length}\r\n");
            foreach (string argument in command)
                window.Append($"${argument.Length}\r\n{argument}\r\n");
            queued++;
            if (window.Length >= WindowBytes)
                Exchange(mayWait: queued);
        }

        Exchange(mayWait: 0);
    }
}
