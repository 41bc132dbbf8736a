namespace ActorKv.Storage.Rdb;

/// <summary>What is wrong with a record. <see cref="RdbReader"/> adds the file and the place.</summary>
internal sealed class RdbFormatException(string cause, FileProblem problem = FileProblem.Damaged) : Exception(cause)
{
    public FileProblem Problem => problem;
}
