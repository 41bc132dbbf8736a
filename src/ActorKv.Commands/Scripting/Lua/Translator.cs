using System.Text;

namespace ActorKv.Commands.Scripting.Lua;

/// <summary>
/// Rewrites Lua 5.1, which Redis runs, so that Lua 5.4 gives the same results. Number literals and lengths become
/// floats, so arithmetic rounds as doubles do and never wraps around. The operands of <c>..</c> pass through a function
/// that prints 3.0 as "3". The result is a chunk that takes that function and the globals, and returns the script.
/// </summary>
internal sealed class Translator
{
    private const string AsText = "__as_text";
    private const int LongestSource = 64 << 20;
    private const int MostLevels = 190;
    private const int ConcatPriority = 4;
    private const int UnaryPriority = 7;

    private readonly TranslatedText _text;
    private int _levels;

    private Translator(string source) => _text = new TranslatedText(source);

    private string Symbol => _text.Current.Text;

    private bool IsAtBlockEnd => Symbol is "<eof>" or "end" or "else" or "elseif" or "until";

    /// <exception cref="LuaException">A syntax error. The message starts with the line number.</exception>
    public static byte[] Translate(ReadOnlySpan<byte> source)
    {
        if (source.Length > LongestSource)
            throw new LuaException("1: the source is longer than 64mb");
        var translator = new Translator(Encoding.Latin1.GetString(source));
        translator.Block();
        if (translator._text.Current.Kind != TokenKind.End)
            throw translator._text.Error("'<eof>' expected");
        return Encoding.Latin1.GetBytes($"local {AsText}, _ENV = ...; return function(...){translator._text.Output} end");
    }

    private static int PriorityOf(string symbol) => symbol switch
    {
        "or" => 1,
        "and" => 2,
        "<" or ">" or "<=" or ">=" or "==" or "~=" => 3,
        ".." => ConcatPriority,
        "+" or "-" => 5,
        "*" or "/" or "%" => 6,
        "^" => UnaryPriority + 1,
        _ => 0,
    };

    private void Descend()
    {
        if (++_levels > MostLevels)
            throw new LuaException($"{_text.Current.Line}: chunk has too many syntax levels");
    }

    private void Block()
    {
        Descend();
        for (bool isLast = false; !isLast && !IsAtBlockEnd; _text.TryTake(";"))
        {
            isLast = Symbol is "return" or "break";
            Statement();
        }

        _levels--;
    }

    private void Statement()
    {
        Token first = _text.Current;
        if (first.Text is not ("if" or "while" or "for" or "do" or "repeat" or "function" or "local" or "return" or "break"))
        {
            CallOrAssignment();
            return;
        }

        _text.Take();
        switch (first.Text)
        {
            case "if":
                Branches(first);
                break;
            case "while" or "for" or "do":
                Loop(first);
                break;
            case "repeat":
                Block();
                _text.TakeClosing("until", first);
                Expression();
                break;
            case "function":
                Names(".");
                if (_text.TryTake(":"))
                    _text.TakeName();
                FunctionBody(first);
                break;
            case "local" when _text.TryTake("function"):
                _text.TakeName();
                FunctionBody(first);
                break;
            case "local":
                Names(",");
                if (_text.TryTake("="))
                    Expressions();
                break;
            case "return" when !IsAtBlockEnd && Symbol != ";":
                Expressions();
                break;
        }
    }

    private void Branches(Token first)
    {
        do
        {
            Expression();
            _text.Take("then");
            Block();
        }
        while (_text.TryTake("elseif"));
        if (_text.TryTake("else"))
            Block();
        _text.TakeClosing("end", first);
    }

    private void Loop(Token first)
    {
        if (first.Text == "for")
        {
            Names(",");
            if (!_text.TryTake("=") && !_text.TryTake("in"))
                throw _text.Error("'=' or 'in' expected");
        }

        if (first.Text != "do")
        {
            Expressions();
            _text.Take("do");
        }

        Block();
        _text.TakeClosing("end", first);
    }

    private void CallOrAssignment()
    {
        if (Suffixed())
            return;
        while (_text.TryTake(","))
            Suffixed();
        _text.Take("=");
        Expressions();
    }

    private void Names(string separator)
    {
        do
            _text.TakeName();
        while (_text.TryTake(separator));
    }

    private void FunctionBody(Token first)
    {
        _text.Take("(");
        for (bool hasMore = Symbol != ")"; hasMore && !_text.TryTake("..."); hasMore = _text.TryTake(","))
            _text.TakeName();
        _text.Take(")");
        Block();
        _text.TakeClosing("end", first);
    }

    private void Expressions()
    {
        do
            Expression();
        while (_text.TryTake(","));
    }

    /// <summary>Takes the operators that bind tighter than a priority. Returns whether it took only a string literal.</summary>
    private bool Expression(int above = 0)
    {
        Descend();
        int start = _text.Output.Length;
        bool isLiteral = _text.Current.Kind == TokenKind.String;
        Operand();
        for (int priority; (priority = PriorityOf(Symbol)) > above; isLiteral = false)
        {
            if (priority == ConcatPriority)
            {
                Concatenation(start, isLiteral);
                continue;
            }

            _text.Take();
            Expression(Math.Min(priority, UnaryPriority));
        }

        _levels--;
        return isLiteral;
    }

    /// <summary>The first operand has been written already.</summary>
    private void Concatenation(int start, bool isLiteral)
    {
        while (true)
        {
            if (!isLiteral)
                _text.Wrap(start, $" {AsText}(", ")");
            if (!_text.TryTake(".."))
                return;
            start = _text.Output.Length;
            isLiteral = Expression(ConcatPriority);
        }
    }

    private void Operand()
    {
        (Token first, int start) = (_text.Current, _text.Output.Length);
        if (first.Kind is TokenKind.Number or TokenKind.String || Symbol is "nil" or "true" or "false" or "...")
        {
            _text.Take();
        }
        else if (_text.TryTake("not") || _text.TryTake("-") || _text.TryTake("#"))
        {
            Expression(UnaryPriority);
            if (first.Text == "#")
                _text.Wrap(start, " (", " + 0.0)");
        }
        else if (_text.TryTake("function"))
        {
            FunctionBody(first);
        }
        else if (Symbol == "{")
        {
            Table();
        }
        else
        {
            Suffixed();
        }
    }

    /// <summary>A name or a bracketed expression, with any indexing and calls. Returns whether it ends in a call.</summary>
    private bool Suffixed()
    {
        if (_text.Current.Kind == TokenKind.Name)
            _text.Take();
        else if (!TryBracketed("(", ")"))
            throw _text.Error("unexpected symbol");

        for (bool isCall = false; ;)
        {
            bool isMethod = Symbol == ":";
            bool isNamed = _text.TryTake(".") || _text.TryTake(":");
            if (isNamed)
                _text.TakeName();
            if (!isMethod && (isNamed || TryBracketed("[", "]")))
                isCall = false;
            else if (TryArguments())
                isCall = true;
            else
                return isMethod ? throw _text.Error("function arguments expected") : isCall;
        }
    }

    private bool TryBracketed(string open, string close)
    {
        Token first = _text.Current;
        if (!_text.TryTake(open))
            return false;
        Expression();
        _text.TakeClosing(close, first);
        return true;
    }

    private bool TryArguments()
    {
        Token first = _text.Current;
        if (first.Kind == TokenKind.String || Symbol == "{")
        {
            Operand();
            return true;
        }

        if (!_text.TryTake("("))
            return false;
        if (Symbol != ")")
            Expressions();
        _text.TakeClosing(")", first);
        return true;
    }

    private void Table()
    {
        Token first = _text.Current;
        _text.Take();
        for (bool hasMore = true; hasMore && Symbol != "}"; hasMore = _text.TryTake(",") || _text.TryTake(";"))
        {
            bool isNamed = _text.Current.Kind == TokenKind.Name && _text.Following.Text == "=";
            if (isNamed)
                _text.Take();
            if (isNamed || TryBracketed("[", "]"))
                _text.Take("=");
            Expression();
        }

        _text.TakeClosing("}", first);
    }
}
