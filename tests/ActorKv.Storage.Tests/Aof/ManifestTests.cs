using System.Text;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Tests.Rdb;
using ActorKv.Testing.Disk;

namespace ActorKv.Storage.Tests.Aof;

public class ManifestTests
{
    private const string Sample =
        "# note\nfile one seq 1 type i\nfile gone seq 1 type h\nfile base seq 2 type b\ntype i seq 2 file \"t w o\"\n";

    private readonly SimulatedDisk _disk = new();

    public ManifestTests() => Array.ForEach(["base", "one", "t w o"], name => _disk.WriteAllBytes($"/d/{name}", [1]));

    [Fact]
    public void Base_comes_first_and_superseded_files_are_left_out() =>
        Assert.Equal(["/d/base", "/d/one", "/d/t w o"], Read(Sample).Paths);

    [Theory]
    [InlineData("utf-8", "\r", false)]
    [InlineData("utf-8", "\r\n", false)]
    [InlineData("utf-8", "\n", true)]
    [InlineData("utf-16LE", "\r\n", true)]
    [InlineData("utf-16LE", "\n", false)]
    [InlineData("utf-16BE", "\r", true)]
    [InlineData("utf-32LE", "\r\n", true)]
    public void Every_file_is_found_however_an_editor_saved_the_manifest(string encoding, string lineEnd, bool hasMark)
    {
        _disk.WriteAllBytes("/d/é", [1]);
        string text = $"{(hasMark ? "\uFEFF" : "")}file base seq 1 type b{lineEnd}file é seq 1 type i{lineEnd}";
        _disk.WriteAllBytes("/d/manifest", Encoding.GetEncoding(encoding).GetBytes(text));
        Assert.Equal(["/d/base", "/d/é"], Manifest.Read(_disk, "/d/manifest").Paths);
    }

    [Fact]
    public void Offset_of_a_bad_line_counts_the_bytes_of_the_file()
    {
        _disk.WriteAllBytes("/d/manifest", Encoding.Unicode.GetBytes("\uFEFF# a\r\nfile one\r\n"));
        Assert.Equal(12, Assert.Throws<DataFileException>(() => Manifest.Read(_disk, "/d/manifest")).Offset);
    }

    [Theory]
    [InlineData("file base seq 1 type b file one seq 1 type i\n", "the field file twice")]
    [InlineData("file base seq 1 type b TYPE h\nfile one seq 1 type i\n", "the field TYPE twice")]
    [InlineData("file one seq 1 type i\nfile one seq 2 type i\n", "/d/one twice")]
    [InlineData("# a\0file base seq 1 type b\nfile one seq 1 type i\n", "line 1: a zero byte")]
    [InlineData("file\u00C2\u00A0one seq 1 type i\n", "non-ASCII character")]
    [InlineData("", "names no files")]
    [InlineData("file one seq 1\n", "lacks a valid")]
    [InlineData("file ../d/one seq 1 type i\n", "lacks a valid")]
    [InlineData("file gone seq 1 type i\n", "/d/gone, which is missing")]
    [InlineData("file one seq 1 type b\nfile base seq 2 type b\n", "two bases")]
    [InlineData("file one seq 2 type i\nfile base seq 2 type i\n", "out of order")]
    public void Bad_manifest_is_refused_with_the_cause(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<DataFileException>(() => Read(text)).Cause);

    [Fact]
    public void Fingerprint_changes_when_a_byte_moves_between_files()
    {
        string before = Read(Sample).Fingerprint(_disk);
        Assert.Equal(before, Read(Sample).Fingerprint(_disk));
        _disk.WriteAllBytes("/d/base", [1, 1]);
        _disk.WriteAllBytes("/d/one", []);
        Assert.NotEqual(before, Read(Sample).Fingerprint(_disk));
    }

    [Fact]
    public void Mangled_manifest_is_read_or_refused()
    {
        for (int seed = 0; seed < 2000; seed++)
        {
            Exception error = Record.Exception(() => Read(AofFuzzTests.Mutate(Sample, new Random(seed))));
            Assert.True(error is null or DataFileException, $"Seed {seed}: {error}");
        }
    }

    private Manifest Read(string text)
    {
        _disk.WriteAllBytes("/d/manifest", SampleKey.Bytes(text));
        return Manifest.Read(_disk, "/d/manifest");
    }
}
