namespace ActorKv.Commands.Scripting.Lua;

internal enum TokenKind
{
    End,
    Name,
    Number,
    String,

    /// <summary>A keyword or an operator.</summary>
    Symbol,
}

/// <summary><paramref name="NewLines"/> is how many lines end between the token before and this one.</summary>
internal readonly record struct Token(TokenKind Kind, string Text, int Line, int NewLines);

/// <summary>Splits Lua 5.1 source, given as Latin-1, into tokens.</summary>
internal sealed class Lexer(string source)
{
    private static readonly HashSet<string> Keywords =
        [.. "and break do else elseif end false for function if in local nil not or repeat return then true until while".Split(
            ' ')];

    private static readonly string[] LongOperators = ["...", "..", "==", "~=", "<=", ">="];

    private int _at;
    private int _line = 1;

    /// <exception cref="LuaException">The message starts with the line number.</exception>
    public Token Next()
    {
        int lineBefore = _line;
        SkipSpaceAndComments();
        (int start, int line) = (_at, _line);
        TokenKind kind = Scan();
        string text = kind == TokenKind.End ? "<eof>" : source[start.._at];
        return new Token(
            kind == TokenKind.Name && Keywords.Contains(text) ? TokenKind.Symbol : kind, text, line, line - lineBefore);
    }

    private static bool IsNamePart(char letter) => char.IsAsciiLetterOrDigit(letter) || letter == '_';

    private char Peek(int ahead = 0) => _at + ahead < source.Length ? source[_at + ahead] : '\0';

    /// <summary>Steps over one character, or over a line end of two.</summary>
    private void Advance()
    {
        char letter = source[_at++];
        if (letter is not ('\n' or '\r'))
            return;
        _line++;
        if (Peek() is '\n' or '\r' && Peek() != letter)
            _at++;
    }

    private void SkipSpaceAndComments()
    {
        while (true)
        {
            if (Peek() is ' ' or (>= '\t' and <= '\r'))
            {
                Advance();
                continue;
            }

            if (Peek() != '-' || Peek(1) != '-')
                return;
            _at += 2;
            if (TrySkipLongBracket("comment"))
                continue;
            while (_at < source.Length && Peek() is not ('\n' or '\r'))
                _at++;
        }
    }

    private TokenKind Scan()
    {
        if (_at == source.Length)
            return TokenKind.End;
        if (TrySkipLongBracket("string"))
            return TokenKind.String;
        if (Peek() is '"' or '\'')
            return SkipQuoted();

        bool isNumber = char.IsAsciiDigit(Peek(Peek() == '.' ? 1 : 0));
        if (isNumber)
        {
            while (char.IsAsciiDigit(Peek()) || Peek() == '.')
                _at++;
            if (Peek() is 'e' or 'E' && Peek(1) is '+' or '-')
                _at += 2;
        }
        else if (!IsNamePart(Peek()))
        {
            _at += Array.Find(LongOperators, symbol => source.AsSpan(_at).StartsWith(symbol))?.Length ?? 1;
            return TokenKind.Symbol;
        }

        while (IsNamePart(Peek()))
            _at++;
        return isNumber ? TokenKind.Number : TokenKind.Name;
    }

    private TokenKind SkipQuoted()
    {
        int start = _at++;
        while (Peek() != source[start])
        {
            bool isEscaped = Peek() == '\\';
            _at += isEscaped ? 1 : 0;
            if (_at == source.Length || (!isEscaped && Peek() is '\n' or '\r'))
                throw new LuaException(
                    $"{_line}: unfinished string near '{(_at == source.Length ? "<eof>" : source[start.._at])}'");
            Advance();
        }

        _at++;
        return TokenKind.String;
    }

    private bool TrySkipLongBracket(string what)
    {
        int level = 0;
        while (Peek() == '[' && Peek(level + 1) == '=')
            level++;
        if (Peek() != '[' || Peek(level + 1) != '[')
            return false;

        int close = source.IndexOf($"]{new string('=', level)}]", _at, StringComparison.Ordinal);
        for (int end = close < 0 ? source.Length : close + level + 2; _at < end;)
            Advance();
        return close >= 0 ? true : throw new LuaException($"{_line}: unfinished long {what} near '<eof>'");
    }
}
