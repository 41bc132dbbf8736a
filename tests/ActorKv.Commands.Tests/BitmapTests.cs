using ActorKv.Testing.Comparison;

namespace ActorKv.Commands.Tests;

public sealed class BitmapTests : IDisposable
{
    private readonly LocalServer _server = new([.. DataCommands.Groups]);

    [Fact]
    public void Bitmaps_behave_as_in_Redis() => FamilyComparison.Run(new BitProbes(), seed: 1);

    [Theory]
    [InlineData("BITCOUNT absent 0", Errors.Syntax)]
    [InlineData("BITCOUNT absent 0 1 WORD", Errors.Syntax)]
    [InlineData("BITCOUNT absent 0 x", Errors.NotInteger)]
    [InlineData("BITPOS absent 0 x", Errors.NotInteger)]
    [InlineData("BITPOS absent 0 0 1 BIT BIT", Errors.Syntax)]
    [InlineData("BITFIELD absent SET i64 #288230376151711744 1", "ERR bit offset is not an integer or out of range")]
    public void A_bad_range_is_refused_even_for_an_absent_key(string command, string error) =>
        Assert.Equal(error, _server.Call(command.Split(' ').AsEnumerable()).Text);

    [Theory]
    [InlineData("SETBIT bits 0 1", 0)]
    [InlineData("SETBIT bits 1 1", 1)]
    [InlineData("SETBIT bits 8 0", 1)]
    [InlineData("BITFIELD bits SET u1 0 1 INCRBY u4 4 0", 0)]
    [InlineData("BITFIELD bits SET u1 0 0 INCRBY u4 4 1 GET u8 0", 2)]
    [InlineData("BITFIELD bits OVERFLOW FAIL SET u1 8 2", 1)]
    [InlineData("BITOP OR absent nothing", 0)]
    public void Only_a_real_change_is_counted_and_logged(string command, int changes)
    {
        _server.Must("SETBIT", "bits", 0, 1);
        _server.Must(command.Split(' ').AsEnumerable());

        Assert.Equal(1 + changes, _server.Context.Changes);
        Assert.Equal(changes == 0 ? 1 : 2, _server.Aof.Count);
    }

    public void Dispose() => _server.Dispose();
}
