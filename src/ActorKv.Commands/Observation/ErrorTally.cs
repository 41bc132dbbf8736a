using System.Text;

namespace ActorKv.Commands.Observation;

/// <summary>How many error replies there have been, by their first word. Any thread may use it.</summary>
internal sealed class ErrorTally
{
    // Scripts can make up codes without end.
    private const int MostCodes = 128;
    private const int LongestCode = 32;

    private readonly Lock _gate = new();
    private readonly Dictionary<string, long> _byCode = [];

    public long Total { get; private set; }

    public List<KeyValuePair<string, long>> ByCode()
    {
        lock (_gate)
            return [.. _byCode.OrderBy(pair => pair.Key, StringComparer.Ordinal)];
    }

    /// <summary>The error is without its leading dash.</summary>
    public void Count(ReadOnlySpan<byte> error)
    {
        int end = error[..Math.Min(error.Length, LongestCode)].IndexOf((byte)' ');
        string code = end <= 0 ? "ERR" : Encoding.Latin1.GetString(error[..end]).Replace(':', '_').Replace('#', '_');
        lock (_gate)
        {
            Total++;
            if (_byCode.TryGetValue(code, out long count) || _byCode.Count < MostCodes)
                _byCode[code] = count + 1;
        }
    }

    public void Reset()
    {
        lock (_gate)
        {
            Total = 0;
            _byCode.Clear();
        }
    }
}
