using System.Runtime.CompilerServices;

namespace ActorKv.Resp;

internal enum ParseStatus
{
    Complete,

    /// <summary>A blank line or an empty array: bytes to skip, with no reply.</summary>
    Empty,
    Incomplete,
    Invalid,
}

internal readonly record struct RequestLimits(int MaxBulkLength, bool Authenticated = true)
{
    public static RequestLimits None => new(int.MaxValue);
}

/// <summary>
/// Reads one request at a time. After <see cref="ParseStatus.Incomplete"/>, call again with the same request's bytes
/// and more: it resumes at the last whole argument. A declared length or count reserves no memory.
/// </summary>
internal sealed class RequestParser
{
    private const int MaxLine = 64 * 1024;
    private const int MaxCountBeforeAuth = 10;
    private const int MaxBulkBeforeAuth = 16384;
    private const int KeptSlices = 1024;

    private Slice[] _slices = new Slice[8];
    private ByteBuffer? _inline;
    private int _expected;
    private int _parsed;
    private int _resumeAt;

    /// <summary>Why the input was invalid, in Redis's words.</summary>
    public string Error { get; private set; } = "";

    /// <summary>The request is valid until the next call, and while the input stays as it is.</summary>
    public ParseStatus Parse(byte[] data, int start, int end, RequestLimits limits, out Request request, out int consumed)
    {
        request = default;
        consumed = 0;
        var input = new ReadOnlySpan<byte>(data, start, end - start);
        if (input.IsEmpty)
            return ParseStatus.Incomplete;
        if (input[0] != '*')
            return ParseInline(input, out request, out consumed);

        ParseStatus status = ParseArray(input, limits, ref consumed);
        if (status == ParseStatus.Complete)
            request = new Request(data, start, consumed, _slices, 0, _parsed);
        return status;
    }

    /// <summary>Forgets a half-read request.</summary>
    public void Reset() => _resumeAt = 0;

    private ParseStatus ParseArray(ReadOnlySpan<byte> input, RequestLimits limits, ref int consumed)
    {
        int at = _resumeAt;
        if (at == 0)
        {
            at = 1;
            ParseStatus header = ReadNumberLine(input, ref at, out long count);
            if (header == ParseStatus.Incomplete)
                return input.Length > MaxLine ? Fail("too big mbulk count string") : header;
            if (header == ParseStatus.Invalid || count > int.MaxValue)
                return Fail("invalid multibulk length");
            if (!limits.Authenticated && count > MaxCountBeforeAuth)
                return Fail("unauthenticated multibulk length");
            if (count <= 0)
            {
                consumed = at;
                return ParseStatus.Empty;
            }

            _expected = (int)count;
            _parsed = 0;
            if (_slices.Length > KeptSlices)
                _slices = new Slice[KeptSlices];
        }

        for (; _parsed < _expected; _parsed++)
        {
            _resumeAt = at;
            if (at == input.Length)
                return ParseStatus.Incomplete;
            if (input[at] != '$')
                return FailOnMarker(input[at]);

            at++;
            ParseStatus header = ReadNumberLine(input, ref at, out long length);
            if (header == ParseStatus.Incomplete)
                return input.Length - _resumeAt > MaxLine ? Fail("too big bulk count string") : header;
            if (header == ParseStatus.Invalid || (ulong)length > (ulong)limits.MaxBulkLength)
                return Fail("invalid bulk length");
            if (!limits.Authenticated && length > MaxBulkBeforeAuth)
                return Fail("unauthenticated bulk length");
            if (input.Length - at < length + 2)
                return ParseStatus.Incomplete;

            if (_parsed == _slices.Length)
                Array.Resize(ref _slices, 2 * _parsed);
            _slices[_parsed] = new Slice(at, (int)length);
            at += (int)length + 2;

            // The AOF takes these bytes as they are, so they must be well formed.
            if (input[at - 2] != '\r' || input[at - 1] != '\n')
                return Fail("invalid CRLF in request");
        }

        _resumeAt = 0;
        consumed = at;
        return ParseStatus.Complete;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ParseStatus ReadNumberLine(ReadOnlySpan<byte> input, ref int at, out long number)
    {
        // Nearly every count and length has one or two digits.
        if (input.Length - at >= 4 && (uint)(input[at] - '1') <= 8)
        {
            number = input[at] - '0';
            int end = at + 1;
            if ((uint)(input[end] - '0') <= 9)
                number = (number * 10) + (input[end++] - '0');
            if (input[end] == '\r' && input[end + 1] == '\n')
            {
                at = end + 2;
                return ParseStatus.Complete;
            }
        }

        (ParseStatus status, number, int length) = ReadAnyNumberLine(input[at..]);
        at += length;
        return status;
    }

    private static (ParseStatus Status, long Number, int Length) ReadAnyNumberLine(ReadOnlySpan<byte> line)
    {
        int end = line.IndexOf((byte)'\r');
        if (end < 0 || end + 1 == line.Length)
            return (ParseStatus.Incomplete, 0, 0);
        return line[end + 1] == '\n' && Numbers.TryParseInteger(line[..end], out long number)
            ? (ParseStatus.Complete, number, end + 2)
            : (ParseStatus.Invalid, 0, 0);
    }

    private ParseStatus ParseInline(ReadOnlySpan<byte> input, out Request request, out int consumed)
    {
        request = default;
        consumed = input.IndexOf((byte)'\n') + 1;
        if (consumed == 0)
            return input.Length > MaxLine ? Fail("too big inline request") : ParseStatus.Incomplete;
        if (!InlineArguments.TrySplit(input[..(consumed - 1)], out List<byte[]> words))
            return Fail("unbalanced quotes in request");
        if (words.Count == 0)
            return ParseStatus.Empty;

        _inline ??= new ByteBuffer();
        _inline.Clear();
        _inline.WriteArrayHeader(words.Count);
        foreach (byte[] word in words)
            _inline.WriteBulk(word);
        return Parse(_inline.Array, 0, _inline.Length, RequestLimits.None, out request, out _);
    }

    private ParseStatus FailOnMarker(byte marker) => Fail($"expected '$', got '{(char)marker}'");

    private ParseStatus Fail(string cause)
    {
        _resumeAt = 0;
        Error = cause;
        return ParseStatus.Invalid;
    }
}
