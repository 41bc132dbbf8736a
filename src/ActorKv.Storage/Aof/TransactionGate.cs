using ActorKv.Resp;

namespace ActorKv.Storage.Aof;

/// <summary>Holds a transaction's commands back until its EXEC, so that a sink never sees half of one.</summary>
internal sealed class TransactionGate(IAofSink sink)
{
    private const int KeptBytes = 1 << 20;

    private readonly RequestList _held = new();
    private readonly List<AofPlace> _places = [];

    public bool IsOpen => _held.Count > 0;

    /// <summary>Earlier commands of the same frame have been passed on, so the file can't be cut at this transaction.</summary>
    public bool OpenedInsideFrame { get; private set; }

    /// <summary>The open transaction's MULTI is a plain command.</summary>
    public bool OpenedOutsideFrames => _places[0].Offset == _places[0].FrameOffset;

    public long? LastWriteTime { get; private set; }

    /// <summary>Returns what is wrong, if MULTI and EXEC don't pair up.</summary>
    public string? Pass(in Request request, in AofPlace place, bool startsFrame)
    {
        bool isMulti = request.Count == 1 && request.Is(0, "MULTI"u8);
        bool isExec = request.Count == 1 && request.Is(0, "EXEC"u8);
        if (IsOpen ? isMulti : isExec)
            return isMulti ? "MULTI comes inside a transaction" : "EXEC comes without MULTI";
        if (!IsOpen && !isMulti)
        {
            sink.Command(request, place);
            LastWriteTime = place.Time;
            return null;
        }

        if (isMulti)
            OpenedInsideFrame = !startsFrame;
        _held.Add(request);
        _places.Add(place);
        if (isExec)
            Release();
        return null;
    }

    private void Release()
    {
        for (int i = 0; i < _held.Count; i++)
            sink.Command(_held[i], _places[i]);
        LastWriteTime = _places[^1].Time;
        _held.Clear(KeptBytes);
        _places.Clear();
    }
}
