using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>
/// What some sources leave unexplained in each task, and how further columns stand to it. The tensors live in the
/// dispose scope that this was made in.
/// </summary>
internal sealed class Residuals
{
    private readonly SlotCorrelations _correlations;
    private readonly Tensor _projections;

    public Residuals(SourceProblem problem, ChainState state, SlotCorrelations correlations)
    {
        (Problem, State, _correlations, Regressions) = (
            problem,
            state,
            correlations,
            SourceRegression.Factored(problem, state, correlations)
        );
        (int tasks, int rows, int columns) = (
            Regressions.Length,
            Regressions.Max(own => own.Count) + 1,
            correlations.Slots + 1
        );
        double[] matrices = new double[tasks * rows * columns];
        for (int task = 0; task < tasks; task++)
        {
            Regressions[task].WriteProjection(matrices.AsSpan(task * rows * columns, rows * columns), columns);
        }

        _projections = problem.Compute.Upload(matrices, tasks, rows, columns);
        Ridges = problem.Compute.Upload([.. Regressions.Select((_, task) => state.Ridge(task))], tasks, 1);
    }

    public SourceProblem Problem { get; }

    /// <summary>Holds those sources and no others.</summary>
    public ChainState State { get; }

    public SourceRegression[] Regressions { get; }

    /// <summary>[tasks, 1].</summary>
    public Tensor Ridges { get; }

    /// <summary>For each atom's column.</summary>
    /// <returns>
    /// Its coordinates in the sources' span before it is scaled, [tasks, coordinates, atoms]. Its squared length d
    /// outside that span, plus the ridge, and its correlation u, which is its product with the residual over σ√2: both
    /// [tasks, atoms].
    /// </returns>
    public (Tensor InSpan, Tensor Lengths, Tensor Correlations) Against(Atoms atoms)
    {
        Tensor projected = _projections.bmm(
            atoms.Patches.Features is { } features
                ? _correlations.Values.index_select(2, Problem.Compute.UploadIndices(features))
                : _correlations.Values
        );
        if (atoms.Patches.Sums is { } sums)
        {
            Tensor byAtom = sums.Apply(projected.flatten(0, 1).t().contiguous());
            projected = byAtom.t().contiguous().view(projected.size(0), projected.size(1), -1);
        }

        Tensor inSpan = projected.narrow(1, 0, projected.size(1) - 1);
        Tensor explained = inSpan.Squared().sum(1).mul_(atoms.Scales).mul_(atoms.Scales);
        return (
            inSpan,
            explained.neg_().AddInPlace(1.0).ClampMinInPlace(0).AddInPlace(Ridges),
            projected.select(1, -1).mul_(atoms.Scales)
        );
    }
}
