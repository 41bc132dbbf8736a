using System.Text.RegularExpressions;
using ActorKv.EndToEnd.Tests.Disks;

namespace ActorKv.EndToEnd.Tests.Persistence;

/// <summary>Links, mounts and directories in the places of the data files.</summary>
public sealed class LayoutTests : ServerTest
{
    private const string RedisAof = "appendonlydir";

    [Theory]
    [InlineData(RedisAof, "yes")]
    [InlineData(Aof, "yes")]
    [InlineData(Dump, "yes")]
    [InlineData(Dump, "no")]
    public void Link_that_leads_nowhere_stops_start_up(string name, string appendOnly)
    {
        File.CreateSymbolicLink(Home[name], Home["unmounted/data"]);

        Assert.Contains(
            $"{Home[name]} is a link to {Home["unmounted/data"]}, which does not exist", FailedStart("--appendonly", appendOnly));
        Assert.Equal([Home[name]], Directory.GetFileSystemEntries(Home.Path));
    }

    [Theory]
    [InlineData(Aof)]
    [InlineData(Dump)]
    public void Directory_in_the_place_of_a_data_file_stops_start_up(string name)
    {
        Directory.CreateDirectory(Home[name]);
        Assert.Contains($"{Home[name]} is a directory", Refusal(Home, Logging));
    }

    [SkippableTheory]
    [InlineData(false)]
    [InlineData(true)]
    public void AOF_of_Redis_on_a_volume_of_its_own_stays_there(bool isLink)
    {
        TempDirectory volume = Own(new TempDirectory());
        string mountPoint = isLink ? Own(new TempDirectory()).Path : Directory.CreateDirectory(Home[RedisAof]).FullName;
        Own(new BindMount(volume.Path, mountPoint));
        if (isLink)
            Directory.CreateSymbolicLink(Home[RedisAof], mountPoint);
        TempDirectory redisHome = WrittenByRedis();
        Assert.Equal(0, Shell.Run($"cp {redisHome[RedisAof]}/* {volume.Path}").ExitCode);

        Match advice = Regex.Match(Refusal(Home, Logging), @"start with --dir (\S+) after you have run: (.*)");
        Assert.Equal((0, ""), Shell.Run(advice.Groups[2].Value));

        Running node = Own(new Running(ServerProcess.ActorKv(advice.Groups[1].Value, Logging)));
        Assert.Equal("value", node.Must("GET", "key").Text);
        Assert.True(File.Exists(volume[Aof]));
    }

    [SkippableFact]
    public void Move_to_the_volume_of_the_AOF_takes_a_newer_snapshot_along()
    {
        TempDirectory volume = Own(new TempDirectory());
        Own(new BindMount(volume.Path, Directory.CreateDirectory(Home[RedisAof]).FullName));
        Assert.Equal(0, Shell.Run($"cp {WrittenByRedis()[RedisAof]}/* {volume.Path}").ExitCode);
        Running node = Start();
        node.Must("SET", "later", "value");

        Assert.Contains("is a mount point", node.Call("CONFIG", "SET", "appendonly", "yes").Text, StringComparison.Ordinal);
        Assert.Equal("0", node.Persistence("aof_enabled"));
        node.ShutDown();

        Match advice = Regex.Match(Refusal(Home, Logging), @"start with --dir (\S+) after you have run: (.*)");
        Assert.Equal((0, ""), Shell.Run(advice.Groups[2].Value));
        Assert.Contains($"{Dump} is newer", Refusal(volume, Logging), StringComparison.Ordinal);
    }

    [Fact]
    public void Directory_that_is_a_link_to_nowhere_stops_start_up()
    {
        Directory.CreateSymbolicLink(Home["data"], Home["unmounted/data"]);

        Assert.Contains(Home["data"], FailedStart("--dir", Home["data"]), StringComparison.Ordinal);
        Assert.Equal([Home["data"]], Directory.GetFileSystemEntries(Home.Path));
    }

    [SkippableFact]
    public void Empty_volume_in_the_place_of_the_AOF_of_Redis_gets_a_warning()
    {
        Own(new BindMount(Own(new TempDirectory()).Path, Directory.CreateDirectory(Home[RedisAof]).FullName));
        Running node = Start(Logging);
        Wait.Until(() => node.Process.Output.Contains("ActorKv keeps its AOF in dir itself", StringComparison.Ordinal));
    }

    [Fact]
    public void AOF_of_Redis_behind_a_link_within_the_volume_is_imported()
    {
        Directory.CreateSymbolicLink(Home[RedisAof], WrittenByRedis()[RedisAof]);
        Assert.Equal("value", Start(Logging).Must("GET", "key").Text);
    }

    private TempDirectory WrittenByRedis()
    {
        TempDirectory directory = Own(new TempDirectory());
        Running redis = StartRedis(directory, Logging);
        redis.Must("SET", "key", "value");
        redis.ShutDown();
        return directory;
    }

    private string FailedStart(params string[] args)
    {
        using var process = ServerProcess.Launch(ServerProcess.ActorKvProgram, Home.Path, args);
        Assert.Equal(1, process.WaitForExit());
        return process.Output;
    }
}
