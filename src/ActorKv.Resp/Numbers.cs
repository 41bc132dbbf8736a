using System.Buffers.Text;
using System.Globalization;
using System.Text;

namespace ActorKv.Resp;

/// <summary>Numbers as Redis reads and prints them.</summary>
internal static class Numbers
{
    public const int MaxIntegerLength = 20;
    public const int MaxDoubleLength = 32;

    /// <summary>Only the one spelling that printing gives back: no plus sign, spaces, leading zeros or "-0".</summary>
    public static bool TryParseInteger(ReadOnlySpan<byte> text, out long value)
    {
        value = 0;
        bool negative = !text.IsEmpty && text[0] == '-';
        ReadOnlySpan<byte> digits = negative ? text[1..] : text;
        if (digits.Length is 0 or > 19 || digits[0] == '0')
            return text is [(byte)'0'];

        ulong magnitude = 0;
        foreach (byte digit in digits)
        {
            if ((uint)(digit - '0') > 9)
                return false;
            magnitude = (magnitude * 10) + (uint)(digit - '0');
        }

        if (magnitude > (negative ? 1UL << 63 : long.MaxValue))
            return false;
        value = negative ? (long)(0 - magnitude) : (long)magnitude;
        return true;
    }

    /// <summary>
    /// C's <c>strtod</c> over the whole text, less what Redis refuses: spaces, NaN, overflow and underflow to zero.
    /// </summary>
    public static bool TryParseDouble(ReadOnlySpan<byte> text, out double value)
    {
        if (TryParseInteger(text, out long whole))
        {
            value = whole;
            return true;
        }

        bool signed = text is [(byte)'-' or (byte)'+', ..];
        bool parsed = TryParseMagnitude(signed ? text[1..] : text, out value);
        if (signed && text[0] == '-')
            value = -value;
        return parsed;
    }

    public static ReadOnlySpan<byte> Format(long value, Span<byte> scratch)
    {
        Utf8Formatter.TryFormat(value, scratch, out int length);
        return scratch[..length];
    }

    /// <summary>The shortest text that reads back as the same double, laid out as Redis 7.2 and later do.</summary>
    public static ReadOnlySpan<byte> Format(double value, Span<byte> scratch)
    {
        if (!double.IsFinite(value))
            return double.IsNaN(value) ? "nan"u8 : value > 0 ? "inf"u8 : "-inf"u8;
        if (value == 0)
            return double.IsNegative(value) ? "-0"u8 : "0"u8;
        if (Math.Abs(value) <= long.MaxValue / 2 && double.IsInteger(value))
            return Format((long)value, scratch);

        Span<byte> digits = stackalloc byte[MaxDoubleLength];
        digits = digits[..ShortestDigits(Math.Abs(value), digits, out int point)];
        scratch[0] = (byte)'-';
        int sign = value < 0 ? 1 : 0;
        return scratch[..(sign + LayOut(digits, point, scratch[sign..]))];
    }

    private static bool TryParseMagnitude(ReadOnlySpan<byte> text, out double value)
    {
        value = double.PositiveInfinity;
        if (Ascii.EqualsIgnoreCase(text, "inf"u8) || Ascii.EqualsIgnoreCase(text, "infinity"u8))
            return true;
        if (text is [(byte)'0', (byte)'x' or (byte)'X', ..])
            return TryParseHexadecimal(text[2..], out value);

        // .NET would skip trailing NUL bytes.
        if (text is [.., 0]
            || !double.TryParse(
                text, NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent, CultureInfo.InvariantCulture, out value))
        {
            return false;
        }

        int exponent = text.IndexOfAny("eE"u8);
        bool underflowed = value == 0 && (exponent < 0 ? text : text[..exponent]).ContainsAnyInRange((byte)'1', (byte)'9');
        return double.IsFinite(value) && !underflowed;
    }

    private static bool TryParseHexadecimal(ReadOnlySpan<byte> text, out double value)
    {
        value = 0;
        double exponent = 0;
        int mark = text.IndexOfAny("pP"u8);
        if (mark >= 0 && !(char.IsAsciiDigit((char)text[^1])
            && double.TryParse(text[(mark + 1)..], NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out exponent)))
        {
            return false;
        }

        ReadOnlySpan<byte> digits = mark < 0 ? text : text[..mark];
        int point = digits.IndexOf((byte)'.');
        long mantissa = 0;
        for (int i = 0; i < digits.Length; i++)
        {
            if (i == point)
                continue;
            if (!char.IsAsciiHexDigit((char)digits[i]))
                return false;

            // Digits past what a double holds leave only a mark in the lowest bit, so that the value is rounded once.
            long digit = "0123456789abcdef"u8.IndexOf((byte)(digits[i] | 0x20));
            if (mantissa < 1L << 56)
                mantissa = (mantissa * 16) + digit;
            else
                (mantissa, exponent) = (mantissa | Math.Min(digit, 1), exponent + 4);
        }

        value =
            Math.ScaleB(mantissa, (int)Math.Clamp(exponent - (point < 0 ? 0 : 4L * (digits.Length - point - 1)), -9999, 9999));
        return digits.Length > (point < 0 ? 0 : 1) && double.IsFinite(value) && (value != 0 || mantissa == 0);
    }

    /// <summary>The value is 0.<c>digits</c> times ten to the power <paramref name="point"/>.</summary>
    private static int ShortestDigits(double value, Span<byte> digits, out int point)
    {
        Span<byte> text = stackalloc byte[MaxDoubleLength];
        value.TryFormat(text, out int length, "R", CultureInfo.InvariantCulture);

        // For some powers of two, such as 2^-25, .NET's shortest form reads back as the double below.
        if (double.IsPow2(value) && double.Parse(text[..length], CultureInfo.InvariantCulture) != value)
            value.TryFormat(text, out length, "G17", CultureInfo.InvariantCulture);
        text = text[..length];

        int mark = text.IndexOf((byte)'E');
        point = mark < 0 ? 0 : int.Parse(text[(mark + 1)..], CultureInfo.InvariantCulture);
        text = mark < 0 ? text : text[..mark];
        int dot = text.IndexOf((byte)'.');
        point += dot < 0 ? text.Length : dot;

        int count = 0;
        foreach (byte digit in text)
        {
            if (digit == '0' && count == 0)
                point--;
            else if (digit != '.')
                digits[count++] = digit;
        }

        return digits[..count].TrimEnd((byte)'0').Length;
    }

    private static int LayOut(ReadOnlySpan<byte> digits, int point, Span<byte> text)
    {
        int scale = point - digits.Length;
        int exponent = point - 1;
        if (scale is >= 0 and <= 7)
        {
            text[..point].Fill((byte)'0');
            digits.CopyTo(text);
            return point;
        }

        if (scale < 0 && (scale > -7 || Math.Abs(exponent) < 4))
        {
            if (point > 0)
                return WithPoint(digits, point, text);
            text[..(2 - point)].Fill((byte)'0');
            text[1] = (byte)'.';
            digits.CopyTo(text[(2 - point)..]);
            return 2 - scale;
        }

        int length = WithPoint(digits, 1, text);
        (exponent < 0 ? "e-"u8 : "e+"u8).CopyTo(text[length..]);
        return length + 2 + Format(Math.Abs(exponent), text[(length + 2)..]).Length;
    }

    private static int WithPoint(ReadOnlySpan<byte> digits, int point, Span<byte> text)
    {
        digits[..point].CopyTo(text);
        if (point == digits.Length)
            return point;
        text[point] = (byte)'.';
        digits[point..].CopyTo(text[(point + 1)..]);
        return digits.Length + 1;
    }
}
