namespace ActorKv.EndToEnd.Tests.Persistence;

public sealed class WaiterAofTests : ServerTest
{
    [Theory]
    [InlineData("DEL x y")]
    [InlineData("UNLINK y x z")]
    public void Client_served_after_a_transaction_is_logged_after_all_of_it(string last)
    {
        Running node = Start(Logging);
        node.Must("RPUSH", "x", "old");
        using RespConnection waiter = node.Process.Connect();
        waiter.Send("BLMOVE", "q", "x", "LEFT", "LEFT", 0);
        Wait.Until(() => node.Info("clients")["blocked_clients"] == "1");

        node.Pipeline([["MULTI"], ["RPUSH", "q", "moved"], last.Split(' '), ["EXEC"]]);

        Assert.Equal("moved", waiter.Read().Text);
        node.Process.Kill();
        Assert.Equal(["moved"], Start(Logging).Must("LRANGE", "x", 0, -1).Texts);
    }
}
