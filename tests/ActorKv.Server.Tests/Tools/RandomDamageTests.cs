using System.Text.RegularExpressions;
using static ActorKv.Server.Tests.Tools.Bench;

namespace ActorKv.Server.Tests.Tools;

/// <summary>Random histories with saves and rewrites, then random damage to any of the files.</summary>
public partial class RandomDamageTests
{
    private const int Seeds = 500;

    [Fact]
    public void Result_is_the_data_at_the_furthest_point_that_the_sound_bytes_reach()
    {
        int judged = 0;
        for (int seed = 0; seed < Seeds; seed++)
        {
            var story = new Story(seed, isUnruly: false);
            story.Damage();
            if (story.Furthest() is not { } expected)
                continue;
            judged++;

            ToolResult restore = story.Bench.Run("restore /data --out /new --no-dump");
            Assert.True(restore.Code == 0 && expected == story.Bench.Data("/new/appendonly.aof"), $"Seed {seed}: {restore.Text}");
            if (story.Bench.Run($"check {Aof}").Code == 0)
                continue;
            ToolResult fix = story.Bench.Run($"check {Aof} --fix --yes");
            Assert.True(fix.Code == 0 && expected == story.Bench.Data(Aof), $"Seed {seed}: {fix.Text}");
        }

        Assert.InRange(judged, Seeds * 2 / 3, Seeds);
    }

    [Fact]
    public void Branches_clock_steps_and_frames_inside_values_never_give_a_state_that_the_data_did_not_have()
    {
        int restored = 0;
        for (int seed = 0; seed < Seeds; seed++)
        {
            var story = new Story(seed, isUnruly: true);
            story.Damage();
            string[] points = ["", $" --to-time {100 + seed % 300}", " --before-last FLUSHALL"];
            foreach ((int index, string point) in points.Index())
            {
                ToolResult result = story.Bench.Run($"restore /data --out /new{index} --no-dump{point}");
                restored += result.Code == 0 ? 1 : 0;
                Assert.True(
                    result.Code == 1
                        || (result.Code == 0 && story.Node.States.Contains(story.Bench.Data($"/new{index}/appendonly.aof"))),
                    $"Seed {seed}{point}: {result.Text}");
            }
        }

        Assert.InRange(restored, 2 * Seeds, 3 * Seeds);
    }

    [GeneratedRegex(@"(#TS:\d+\r\n)?#AKV1 [^\n]*\n")]
    private static partial Regex Header();

    /// <summary>A step is one write, transaction or mark. A point is the number of steps that a state holds.</summary>
    private sealed class Story
    {
        private readonly Random _random;
        private readonly List<string> _dataAt = [""];
        private readonly List<ModelFile> _files = [];
        private ModelFile _aof;

        public Story(int seed, bool isUnruly)
        {
            _random = new Random(seed);
            Node = new PaperNode(Bench) { Timestamps = seed % 4 == 0 };
            _files.Add(_aof = new ModelFile(Aof, 0, 0, Bench[Aof].Length));
            Action goBack = null;
            ModelFile snapshot = null;
            for (int left = _random.Next(4, 25); left > 0; left--)
            {
                switch (_random.Next(isUnruly ? 13 : 9))
                {
                    case 0 or 1:
                        string kept = Node.Save();
                        snapshot?.Path = kept;
                        _files.Add(
                            snapshot = new ModelFile(PaperNode.Dump, Point, Bench[PaperNode.Dump].Length, 0) { TakenIn = _aof });
                        break;
                    case 2:
                        Rewrite();
                        goBack = null;
                        break;
                    case 9:
                        goBack = Node.Branch();
                        break;
                    case 10:
                        goBack?.Invoke();
                        break;
                    case 11:
                        Node.Now += 86_400;
                        Step();
                        Node.Now -= 86_400;
                        break;
                    case 12:
                        Node.Write(0, ["SET", "copy", Bench[Aof][^Math.Min(Bench[Aof].Length, _random.Next(600))..]]);
                        break;
                    default:
                        Step();
                        break;
                }
            }
        }

        public Bench Bench { get; } = new();

        public PaperNode Node { get; }

        private int Point => _dataAt.Count - 1;

        public void Damage()
        {
            for (int left = _random.Next(1, 5); left > 0; left--)
            {
                ModelFile file = _random.Next(2) == 0 ? _aof : _files[_random.Next(_files.Count)];
                char[] bytes = Bench[file.Path].ToCharArray();
                file.Original ??= Bench[file.Path];

                // The first bytes are spared, as a changed version number is no damage but another format.
                int at = _random.Next(9, Math.Max(9, bytes.Length));
                if (at >= bytes.Length)
                    continue;
                switch (_random.Next(6))
                {
                    case 0:
                        bytes = bytes[..at];
                        break;
                    case 1:
                        Array.Clear(bytes, at, Math.Min(_random.Next(10, 300), bytes.Length - at));
                        break;
                    default:
                        bytes[at] ^= (char)(1 << _random.Next(8));
                        break;
                }

                Bench[file.Path] = new string(bytes);
            }
        }

        /// <summary>Null if nothing is reachable, or if this model does not cover the damage.</summary>
        public string Furthest()
        {
            bool IsSound(ModelFile file, int from, int to) =>
                file.Original is null
                    || (Bench[file.Path] is var now && to <= now.Length && now[from..to] == file.Original[from..to]);

            // Where a state can be read on from: the end of a step in one AOF.
            HashSet<(int Point, ModelFile Aof)> places = [];
            HashSet<int> points = [];
            foreach (ModelFile file in _files.Where(file => IsSound(file, 0, file.BaseEnd)))
            {
                bool isAof = file.TakenIn is null;
                if (isAof && !IsSound(file, 0, file.StartEnd))
                {
                    points.UnionWith(file.BaseEnd > 0 ? [file.Point] : []);
                    continue;
                }

                points.Add(file.Point);
                places.Add((file.Point, file.TakenIn ?? file));
            }

            for (int point = 0; point < Point; point++)
            {
                bool isJoinable = places.Any(place => place.Point == point);
                foreach (ModelFile aof in _files.Where(file => file.Steps.ContainsKey(point + 1)))
                {
                    (int from, int to) = aof.Steps[point + 1];
                    Match before = Header().Matches((aof.Original ?? Bench[aof.Path])[..from])[^1];
                    bool isFound = IsSound(aof, before.Index + before.Groups[1].Length, before.Index + before.Length);
                    bool hasJoin = places.Contains((point, aof)) || (isJoinable && isFound);

                    // Whether such a header can be mended has tests of its own.
                    if (!isFound && hasJoin)
                        return null;
                    if (Node.Timestamps && !IsSound(aof, from, Math.Min(from + 9, to)))
                        return null;
                    if (hasJoin && IsSound(aof, from, to) && places.Add((point + 1, aof)))
                        points.Add(point + 1);
                }
            }

            return points.Count == 0 ? null : _dataAt[points.Max()];
        }

        private void Step()
        {
            int from = Bench[Aof].Length;
            string[] Append() => ["APPEND", $"k{_random.Next(3)}", $"{Point:D2}."];
            switch (_random.Next(10))
            {
                case 0:
                    Node.Mark();
                    break;
                case 1:
                    Node.Write(0, Append(), ["FLUSHALL"], Append());
                    break;
                case 2:
                    Node.Write(1, Append(), Append());
                    break;
                default:
                    Node.Write(_random.Next(2), Append());
                    break;
            }

            _dataAt.Add(Node.States[^1]);
            _aof.Steps[Point] = (from, Bench[Aof].Length);
        }

        private void Rewrite()
        {
            (int point, int cut) = (Point, Bench[Aof].Length);
            _aof.Path = Node.Rewrite(() => Enumerable.Range(0, _random.Next(3)).ToList().ForEach(_ => Step()));
            int shift = Bench[Aof].Length - Bench[_aof.Path].Length;
            var next = new ModelFile(Aof, point, Header().Matches(Bench[Aof][..(cut + shift)])[^1].Index, cut + shift);
            foreach ((int step, (int from, int to)) in _aof.Steps.Where(pair => pair.Key > point))
                next.Steps[step] = (from + shift, to + shift);
            _files.Add(_aof = next);
        }
    }

    private sealed class ModelFile(string path, int point, int baseEnd, int startEnd)
    {
        public string Path { get; set; } = path;

        public int Point => point;

        public int BaseEnd => baseEnd;

        public int StartEnd => startEnd;

        /// <summary>For a snapshot, the AOF that was live.</summary>
        public ModelFile TakenIn { get; init; }

        public Dictionary<int, (int From, int To)> Steps { get; } = [];

        /// <summary>Null until the file is damaged.</summary>
        public string Original { get; set; }
    }
}
