namespace Mtw.Tests;

/// <summary>Keeps every solution of another solver.</summary>
internal sealed class RecordingSolver(ISolver inner) : ISolver
{
    public List<Solution> Solutions { get; } = [];

    public Solution Solve(Objective objective, Solution? start, SolveControl control)
    {
        Solutions.Add(inner.Solve(objective, start, control));
        return Solutions[^1];
    }

    public void Dispose() => inner.Dispose();
}
