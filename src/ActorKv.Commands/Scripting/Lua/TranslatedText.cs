using System.Text;

namespace ActorKv.Commands.Scripting.Lua;

/// <summary>Moves through Lua 5.1's tokens, and writes each as Lua 5.4 must have it, on the same line.</summary>
internal sealed class TranslatedText
{
    private const string Escapes = "abfnrtv\\\"'\r\n0123456789";

    private readonly Lexer _lexer;
    private Token? _following;

    public TranslatedText(string source)
    {
        _lexer = new Lexer(source);
        Current = _lexer.Next();
    }

    public StringBuilder Output { get; } = new();

    public Token Current { get; private set; }

    public Token Following => _following ??= _lexer.Next();

    public void Take()
    {
        Output.Append('\n', Current.NewLines).Append(' ');
        if (Current.Kind == TokenKind.Number)
            WriteAsFloat(Current.Text);
        else if (Current.Text[0] is '"' or '\'')
            WriteQuoted(Current.Text);
        else
            Output.Append(Current.Text);
        Current = Following;
        _following = null;
    }

    public bool TryTake(string symbol)
    {
        bool isThere = Current.Text == symbol;
        if (isThere)
            Take();
        return isThere;
    }

    public void Take(string symbol)
    {
        if (!TryTake(symbol))
            throw Error($"'{symbol}' expected");
    }

    public void TakeName()
    {
        if (Current.Kind != TokenKind.Name)
            throw Error("'<name>' expected");
        Take();
    }

    public void TakeClosing(string symbol, Token opening)
    {
        if (Current.Text != symbol && Current.Line != opening.Line)
            throw Error($"'{symbol}' expected (to close '{opening.Text}' at line {opening.Line})");
        Take(symbol);
    }

    /// <summary>Puts text around all that was written from a position on.</summary>
    public void Wrap(int start, string before, string after) => Output.Insert(start, before).Append(after);

    public LuaException Error(string what) => new($"{Current.Line}: {what} near '{Current.Text}'");

    private void WriteAsFloat(string number)
    {
        Output.Append(number);
        if (number.All(char.IsAsciiDigit))
            Output.Append(".0");
        else if (number is ['0', 'x' or 'X', _, ..] && number[2..].All(char.IsAsciiHexDigit))
            Output.Append("p0");
    }

    /// <summary>In 5.1 a backslash before any other character is dropped.</summary>
    private void WriteQuoted(string text)
    {
        for (int at = 0; at < text.Length; at++)
        {
            if (text[at] == '\\' && Escapes.Contains(text[++at]))
                Output.Append('\\');
            Output.Append(text[at]);
        }
    }
}
