using ActorKv.Commands.Scripting;
using ActorKv.Resp;

namespace ActorKv.Commands.Routing;

/// <summary>Keeps a script in a cluster to the slots that it may touch.</summary>
internal sealed class ScriptRouting
{
    private readonly List<int> _positions = [];
    private Router? _router;
    private int _declared;
    private int _slot;
    private bool _mayCrossSlots;

    public void Begin(CommandContext context, Script script)
    {
        _router = context.IsReplay || !context.Shared.HasSlots ? null : context.Shared.Router;
        if (_router is null)
            return;
        if (script.Has(ScriptFlags.NoCluster))
            throw new CommandException("ERR Can not run script on cluster, 'no-cluster' flag is set.");
        _slot = _declared = HashSlot.Of(context.Command, context.Args, _positions);
        _mayCrossSlots = script.Has(ScriptFlags.Undeclared | ScriptFlags.AllowCrossSlotKeys);
    }

    public string? Refusal(Command command, in Request request)
    {
        if (_router?.Current is not { } routes)
            return null;
        if (command.Has(Traits.Flush) && routes.IsMoving)
            return Router.NoFlush;

        // The declared slot was checked when the script came, and stays here until the script has run.
        int slot = HashSlot.Of(command, request, _positions);
        if (slot == HashSlot.None || (slot == _declared && slot != HashSlot.Mixed))
            return null;
        if (slot == HashSlot.Mixed || routes.States[slot] is not (SlotState.Served or SlotState.Copied))
            return "ERR Script attempted to access a non local key in a cluster node";
        if (!_router.IsUp(routes))
            return "ERR Script attempted to access a key while the cluster is down";
        if (!_mayCrossSlots && HashSlot.Join(_slot, slot) == HashSlot.Mixed)
            return "ERR Script attempted to access keys that do not hash to the same slot";
        _slot = slot;
        return null;
    }
}
