using System.Globalization;
using System.Numerics;
using System.Text;

namespace ActorKv.Commands;

/// <summary>
/// The 80-bit float of x86, in which Redis computes INCRBYFLOAT and HINCRBYFLOAT: a 64-bit significand times a power
/// of two. The default value is zero. The limits on text length and exponent bound the cost of every operation.
/// </summary>
internal readonly struct LongDouble
{
    private const int Precision = 64;
    private const int LowestBit = -16445;
    private const int OverflowBit = 16384;
    private const int LongestText = 5119;
    private const int Decimals = 17;

    /// <summary>Past this, either way, no text of an allowed length is in range but zero.</summary>
    private const int ExponentLimit = 40_000;

    private static readonly BigInteger DecimalScale = BigInteger.Pow(10, Decimals);

    private readonly BigInteger _significand;
    private readonly int _exponent;

    /// <summary>Rounds an exact value to the nearest that the format holds.</summary>
    private LongDouble(BigInteger significand, int exponent)
    {
        int excess = Math.Max(0, Math.Max(BitLength(significand) - Precision, LowestBit - exponent));
        _significand = ShiftRounding(significand, excess);
        _exponent = _significand.IsZero ? 0 : exponent + excess;
    }

    public bool IsFinite => BitLength(_significand) + _exponent <= OverflowBit;

    /// <summary>
    /// C's <c>strtold</c> over the whole text, less what Redis refuses: spaces, NaN, overflow and underflow to zero.
    /// </summary>
    public static bool TryParse(ReadOnlySpan<byte> text, out LongDouble value)
    {
        value = default;
        if (text.Length > LongestText)
            return false;

        int sign = TakeSign(ref text);
        if (Ascii.EqualsIgnoreCase(text, "inf"u8) || Ascii.EqualsIgnoreCase(text, "infinity"u8))
        {
            value = new LongDouble(sign, OverflowBit);
            return true;
        }

        bool isHex = text is [(byte)'0', (byte)'x' or (byte)'X', ..];
        int mark = text.IndexOfAny(isHex ? "pP"u8 : "eE"u8);
        int exponent = 0;
        if ((mark >= 0 && !TryParseExponent(text[(mark + 1)..], out exponent))
            || !TryParseDigits(
                text[(isHex ? 2 : 0)..(mark < 0 ? text.Length : mark)], isHex, out BigInteger digits, out int places))
        {
            return false;
        }

        if (digits.IsZero)
            return true;
        value = isHex ? new LongDouble(sign * digits, exponent - (4 * places)) : FromDecimal(sign * digits, exponent - places);
        return value.IsFinite && !value._significand.IsZero;
    }

    /// <summary>False if the sum is infinite or not a number.</summary>
    public static bool TryAdd(LongDouble left, LongDouble right, out LongDouble sum)
    {
        int exponent = Math.Min(left._exponent, right._exponent);
        sum = new LongDouble(
            (left._significand << (left._exponent - exponent)) + (right._significand << (right._exponent - exponent)), exponent);
        return left.IsFinite && right.IsFinite && sum.IsFinite;
    }

    /// <summary>The product as the format holds it, rounded up to a whole number.</summary>
    public BigInteger CeilingTimes(int factor)
    {
        var product = new LongDouble(_significand * factor, _exponent);
        return -(-product._significand << product._exponent);
    }

    /// <summary>A finite value to 17 decimal places, less trailing zeros, and with no sign on zero.</summary>
    public byte[] Format()
    {
        BigInteger scaled = ShiftRounding(_significand * DecimalScale, -_exponent);
        string digits = BigInteger.Abs(scaled).ToString().PadLeft(Decimals + 1, '0');
        string text = $"{(scaled.Sign < 0 ? "-" : "")}{digits[..^Decimals]}.{digits[^Decimals..]}";
        return Encoding.ASCII.GetBytes(text.TrimEnd('0').TrimEnd('.'));
    }

    private static LongDouble FromDecimal(BigInteger digits, int exponent)
    {
        // Each power of ten is worth more than three bits, so this is out of range whatever the exact factor is.
        if (3 * Math.Abs(exponent) > BitLength(digits) - LowestBit + 1)
            return new LongDouble(digits, 3 * exponent);

        BigInteger power = BigInteger.Pow(10, Math.Abs(exponent));
        if (exponent >= 0)
            return new LongDouble(digits * power, 0);

        // The quotient has bits to spare, and one more below them that stands for any remainder, so it rounds correctly.
        int shift = BitLength(power) + Precision + 2;
        (BigInteger quotient, BigInteger remainder) = BigInteger.DivRem(digits << shift, power);
        return new LongDouble((quotient << 1) + remainder.Sign, -shift - 1);
    }

    private static int TakeSign(ref ReadOnlySpan<byte> text)
    {
        int sign = text is [(byte)'-', ..] ? -1 : 1;
        if (text is [(byte)'-' or (byte)'+', ..])
            text = text[1..];
        return sign;
    }

    private static bool TryParseExponent(ReadOnlySpan<byte> text, out int exponent)
    {
        int sign = TakeSign(ref text);
        exponent = 0;
        foreach (byte digit in text)
            exponent = Math.Clamp((10 * exponent) + (sign * (digit - '0')), -ExponentLimit, ExponentLimit);
        return !text.IsEmpty && !text.ContainsAnyExceptInRange((byte)'0', (byte)'9');
    }

    private static bool TryParseDigits(ReadOnlySpan<byte> text, bool isHex, out BigInteger value, out int places)
    {
        int point = text.IndexOf((byte)'.');
        places = point < 0 ? 0 : text.Length - point - 1;
        string digits = point < 0 ? Encoding.Latin1.GetString(text) : Encoding.Latin1.GetString(text).Remove(point, 1);
        bool isValid = digits.Length > 0 && digits.All(isHex ? char.IsAsciiHexDigit : char.IsAsciiDigit);

        // The leading zero keeps a high first hexadecimal digit from reading as a sign.
        value = isValid ? BigInteger.Parse("0" + digits, isHex ? NumberStyles.AllowHexSpecifier : NumberStyles.None) : default;
        return isValid;
    }

    /// <summary>Divides by a power of two, with ties going to the even neighbour.</summary>
    private static BigInteger ShiftRounding(BigInteger value, int bits)
    {
        if (bits <= 0)
            return value << -bits;
        BigInteger floor = value >> bits;
        int pastHalf = (value - (floor << bits)).CompareTo(BigInteger.One << (bits - 1));
        return pastHalf > 0 || (pastHalf == 0 && !floor.IsEven) ? floor + 1 : floor;
    }

    private static int BitLength(BigInteger value) => (int)BigInteger.Abs(value).GetBitLength();
}
