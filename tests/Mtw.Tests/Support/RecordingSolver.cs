namespace Mtw.Tests;

/// <summary>Keeps every solution of another solver.</summary>
internal sealed class RecordingSolver<TPenalty>(ISolver<TPenalty> inner) : ISolver<TPenalty>
{
    public List<Solution> Solutions { get; } = [];

    public Solution Solve(LossTerm loss, TPenalty penalty, Solution? start, SolveControl control)
    {
        Solutions.Add(inner.Solve(loss, penalty, start, control));
        return Solutions[^1];
    }

    public void Dispose() => inner.Dispose();
}
