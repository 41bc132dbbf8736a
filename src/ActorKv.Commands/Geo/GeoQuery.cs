using ActorKv.Keyspace.SortedSets;
using ActorKv.Resp;

namespace ActorKv.Commands.Geo;

/// <summary>What a result shows beside the member.</summary>
[Flags]
internal enum GeoDetails
{
    None = 0,
    Distance = 1 << 0,
    Score = 1 << 1,
    Position = 1 << 2,
}

/// <summary>The arguments of a search, in any of its spellings.</summary>
internal struct GeoQuery(CommandContext context, SortedSetValue set)
{
    public const string NoSuchMember = "ERR could not decode requested zset member";

    private SortedSetValue _set = set;
    private GeoPoint? _centre;
    private GeoShape? _shape;
    private bool _isFromMember;
    private long? _count;
    private int? _order;

    public readonly GeoArea Area => new(_centre!.Value, _shape!.Value);

    public readonly double Unit => _shape!.Value.Unit;

    public readonly long Count => _count ?? long.MaxValue;

    /// <summary>1 for the nearest first, -1 for the farthest first, 0 for no order.</summary>
    public readonly int Order => _order ?? (_count is null || TakesAny ? 0 : 1);

    public bool TakesAny { get; private set; }

    public GeoDetails Details { get; private set; }

    /// <summary>The argument that names the key for the results, or 0.</summary>
    public int Target { get; private set; }

    public bool StoresDistances { get; private set; }

    /// <summary>The last key after a STORE or STOREDIST among the options from here on, or 0.</summary>
    public static int FindTarget(in Request request, int firstOption)
    {
        int target = 0;
        for (int at = firstOption; at + 1 < request.Count; at++)
        {
            if (request.Is(at, "STORE"u8) || request.Is(at, "STOREDIST"u8))
                target = ++at;
        }

        return target;
    }

    /// <summary>GEORADIUS and GEORADIUSBYMEMBER.</summary>
    public void ReadRadius(bool byMember)
    {
        int radius = byMember ? 3 : 4;
        _centre = byMember ? PlaceOf(2) : GeoPoint.Parse(context, 2);
        _shape = byMember && _set.Count == 0 ? default(GeoShape) : context.Circle(radius);
        for (int at = radius + 2; at < context.Args.Count;)
            at += TryReadStore(at) ?? ReadCommon(at);
        RefuseStoredDetails("STORE option in GEORADIUS");
        RefuseAnyWithoutCount();
    }

    /// <summary>GEOSEARCH and GEOSEARCHSTORE.</summary>
    public void ReadSearch(bool stores)
    {
        Target = stores ? 1 : 0;
        for (int at = stores ? 3 : 2; at < context.Args.Count;)
            at += TryReadSearchOption(at) ?? ReadCommon(at);
        RefuseStoredDetails("GEOSEARCHSTORE");
        if (_centre is null)
            throw new CommandException($"ERR exactly one of FROMMEMBER or FROMLONLAT can be specified for {context.Args.Text(0)}");
        if (_shape is null)
            throw new CommandException($"ERR exactly one of BYRADIUS and BYBOX can be specified for {context.Args.Text(0)}");
        RefuseAnyWithoutCount();
    }

    /// <summary>Like the other readers, it returns the words that it took.</summary>
    private int? TryReadStore(int at)
    {
        if (!context.Command.Has(Write) || !(Is(at, "STORE"u8, 1) || Is(at, "STOREDIST"u8, 1)))
            return null;
        Target = at + 1;
        StoresDistances = Is(at, "STOREDIST"u8);
        return 2;
    }

    private int? TryReadSearchOption(int at)
    {
        if (Is(at, "STOREDIST"u8) && Target > 0)
        {
            StoresDistances = true;
            return 1;
        }

        if (Is(at, "FROMMEMBER"u8, 1) && (_centre is null || _isFromMember))
        {
            _centre = PlaceOf(at + 1);
            _isFromMember = true;
            return 2;
        }

        if (Is(at, "FROMLONLAT"u8, 2) && !_isFromMember)
        {
            _centre = GeoPoint.Parse(context, at + 1);
            return 3;
        }

        if (Is(at, "BYRADIUS"u8, 2) && _shape is not { IsBox: true })
        {
            _shape = context.Circle(at + 1);
            return 3;
        }

        if (Is(at, "BYBOX"u8, 3) && _shape is not { IsBox: false })
        {
            _shape = context.Box(at + 1);
            return 4;
        }

        return null;
    }

    private int ReadCommon(int at)
    {
        if (Is(at, "COUNT"u8, 1))
        {
            _count = context.Integer(at + 1) is > 0 and var count ? count : throw new CommandException("ERR COUNT must be > 0");
            return 2;
        }

        if (Is(at, "ANY"u8))
            TakesAny = true;
        else if (Is(at, "ASC"u8) || Is(at, "DESC"u8))
            _order = Is(at, "ASC"u8) ? 1 : -1;
        else
            Details |= DetailAt(at);
        return 1;
    }

    private readonly GeoDetails DetailAt(int at) =>
        Is(at, "WITHDIST"u8) ? GeoDetails.Distance
        : Is(at, "WITHHASH"u8) ? GeoDetails.Score
        : Is(at, "WITHCOORD"u8) ? GeoDetails.Position
        : throw new CommandException(Errors.Syntax);

    /// <summary>With no set there is nothing to find, and any centre will do.</summary>
    private GeoPoint PlaceOf(int member) =>
        _set.Count == 0 ? default : GeoPoint.FromScore(_set.ScoreOf(context.Args[member]) ?? throw new ConflictException(NoSuchMember));

    private readonly bool Is(int at, ReadOnlySpan<byte> word, int arguments = 0) =>
        at + arguments < context.Args.Count && context.Args.Is(at, word);

    private readonly void RefuseStoredDetails(string what)
    {
        if (Target > 0 && Details != GeoDetails.None)
            throw new CommandException($"ERR {what} is not compatible with WITHDIST, WITHHASH and WITHCOORD options");
    }

    private readonly void RefuseAnyWithoutCount()
    {
        if (TakesAny && _count is null)
            throw new CommandException("ERR the ANY argument requires COUNT argument");
    }
}
