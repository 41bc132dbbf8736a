namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class DebugObjectTests : ServerTest
{
    [Fact]
    public void Debug_object_describes_a_key_without_using_it()
    {
        Running node = Start("--enable-debug-command", "yes");
        node.Must("SELECT", 3);
        node.Must("SET", "source", "hello");
        node.Must("RESTORE", "key", 0, node.Must("DUMP", "source").Text, "IDLETIME", 1000);

        string line = node.Must("DEBUG", "OBJECT", "key").Text;
        Assert.Matches(@"^Value at:\w+ refcount:1 encoding:embstr serializedlength:6 lru:\d+ lru_seconds_idle:1\d{3}$", line);
        Assert.InRange(node.Must("OBJECT", "IDLETIME", "key").Integer, 1000, 1999);
        Assert.Equal("ERR no such key", node.Call("DEBUG", "OBJECT", "absent").Text);
        Assert.True(node.Pipeline([["MULTI"], ["DEBUG", "OBJECT", "key"], ["EXEC"]])[^1].Items[0].IsError);
    }
}
