using ActorKv.Testing.Comparison;

namespace ActorKv.Commands.Tests;

public sealed class ListCommandTests : IDisposable
{
    private readonly LocalServer _server = new([.. DataCommands.Groups]);

    [Fact]
    public void Lists_behave_as_in_Redis() => FamilyComparison.Run(new ListProbes(), seed: 1);

    [Theory]
    [InlineData(1)]
    [InlineData(20_000)]
    public void Rotating_a_list_of_one_keeps_its_element_and_expiry(int length)
    {
        string element = new('e', length);
        _server.Must("RPUSH", "list", element);
        _server.Must("PEXPIREAT", "list", 5_000_000_000_000);

        Assert.Equal(element, _server.Must("RPOPLPUSH", "list", "list").Text);
        Assert.Equal([element], _server.Must("LRANGE", "list", 0, -1).Texts);
        Assert.Equal(5_000_000_000_000, _server.Must("PEXPIRETIME", "list").Integer);
    }

    [Theory]
    [InlineData("RPUSH list d e", 2)]
    [InlineData("LPOP list 9", 3)]
    [InlineData("LPOP list 0", 0)]
    [InlineData("LTRIM list 1 1", 2)]
    [InlineData("LTRIM list 0 -1", 0)]
    [InlineData("LREM list 0 a", 2)]
    [InlineData("LREM list -1 z", 0)]
    [InlineData("LINSERT list BEFORE z y", 0)]
    [InlineData("LMOVE list other LEFT RIGHT", 1)]
    [InlineData("LMPOP 2 none list RIGHT COUNT 2", 2)]
    public void A_command_counts_one_change_per_element_and_is_logged_only_for_a_change(string command, int changes)
    {
        _server.Must("RPUSH", "list", "a", "b", "a");
        _server.Must(command.Split(' ').AsEnumerable());

        Assert.Equal(3 + changes, _server.Context.Changes);
        Assert.Equal(changes == 0 ? 1 : 2, _server.Aof.Count);
    }

    [Theory]
    [InlineData("LREM list -9223372036854775808 a")]
    [InlineData("LPOS list a RANK -9223372036854775808")]
    public void A_count_that_has_no_opposite_is_refused(string command) =>
        Assert.StartsWith("ERR value is out of range", _server.Call(command.Split(' ').AsEnumerable()).Text);

    public void Dispose() => _server.Dispose();
}
