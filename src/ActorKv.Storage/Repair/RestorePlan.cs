namespace ActorKv.Storage.Repair;

/// <summary>What to copy: a state's files up to a cut, or all of them if there is none.</summary>
internal sealed record RestorePlan(DataState State, CutPoint? Cut, long Writes, long? LastWriteTime)
{
    public required IReadOnlyDictionary<SourceFile, Omissions> Omissions { get; init; }

    /// <summary>Set if no source holds the wanted time: the earlier instant that this one does hold.</summary>
    public long? EarlierInstant { get; init; }

    /// <summary>What is left out before the cut.</summary>
    public IEnumerable<Omission> Skipped()
    {
        foreach (SourceFile file in State.Source.Parts)
        {
            long end = Cut?.File == file ? Cut.Value.Place.Offset : long.MaxValue;
            foreach (Omission omission in Omissions.GetValueOrDefault(file)?.Items.TakeWhile(item => item.Offset < end) ?? [])
                yield return omission;
            if (Cut?.File == file)
                yield break;
        }
    }
}
