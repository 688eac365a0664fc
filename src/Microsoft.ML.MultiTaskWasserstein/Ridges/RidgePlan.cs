using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>How a ridge is solved. All three reach the same optimum, and tune the same strength.</summary>
internal enum RidgeMethod
{
    /// <summary>A <see cref="RowForm"/>: one eigendecomposition of the rows' kernel.</summary>
    Rows,

    /// <summary>A <see cref="FeatureForm"/> whose <see cref="MixedModel"/> is factorised.</summary>
    Features,

    /// <summary>A <see cref="FeatureForm"/> with conjugate gradients, where neither matrix is affordable.</summary>
    Iterative,
}

/// <summary>
/// The fastest <see cref="RidgeMethod"/> for some data, and the <see cref="WorkCosts"/> of its parts.
/// </summary>
internal sealed class RidgePlan
{
    private const double Factorizations = WorkCosts.Ridge.Strengths + WorkCosts.Ridge.Weighings;

    private readonly double _rows;
    private readonly double _features;
    private readonly double _tasks;
    private readonly double _entries;
    private readonly bool _hasPerTaskWeights;

    // The rows of all the tasks' roots, and the sum over the tasks of their squares. See MixedModel.
    private readonly double _rootRows;
    private readonly double _rootSquares;

    /// <param name="data">All rows.</param>
    /// <param name="hasPerTaskWeights">Whether each task has weights of its own.</param>
    /// <param name="method">Overrules the choice, so that tests can compare the methods.</param>
    public RidgePlan(Dataset data, bool hasPerTaskWeights, RidgeMethod? method = null)
    {
        int[] all = data.RowsByTask();
        (_rows, _features, _tasks) = (all.Length, data.FeatureCount, data.Tasks.Length);
        double stored = all.Sum(row => (double)data.Features[row].Values.Length);
        _entries = Math.Min(_rows * _features, WorkCosts.Design.SparseEntry * stored);
        _hasPerTaskWeights = hasPerTaskWeights;

        // Sparse rows are made dense only if that takes little memory, or little more than they do.
        bool mayBeDense = sizeof(double) * _rows * _features < Math.Max(Limits.SmallBytes, 16 * _entries);
        double[] ranks = Array.ConvertAll(data.Tasks, task => Math.Min(task.Rows.Length, _features + 1));
        double squares = ranks.Sum(rank => rank * rank);
        double iterating = WorkCosts.Ridge.StepsOfAMember * (WorkCosts.Ridge.Calls + PassWork(data.Outputs));
        double affordable = Math.Max(WorkCosts.Ridge.AlwaysFactorized, iterating);
        HasTaskBlocks = hasPerTaskWeights && mayBeDense && Factorizations * squares * _features < affordable;
        (_rootRows, _rootSquares) = HasTaskBlocks ? (ranks.Sum(), squares) : (_tasks, _tasks);

        double onRows = mayBeDense ? WorkCosts.Ridge.Weighings * DecompositionWork : double.PositiveInfinity;
        double onFeatures =
            hasPerTaskWeights == HasTaskBlocks
                ? (WorkCosts.Ridge.Weighings * GramWork) + (Factorizations * (BlockWork + SchurWork))
                : double.PositiveInfinity;
        Method =
            method
            ?? (
                Math.Min(onRows, onFeatures) > affordable ? RidgeMethod.Iterative
                : onRows < onFeatures ? RidgeMethod.Rows
                : RidgeMethod.Features
            );
    }

    public RidgeMethod Method { get; }

    /// <summary>Whether the tasks' own weights are eliminated exactly. If not, only their biases are.</summary>
    public bool HasTaskBlocks { get; }

    /// <summary>Setting up the form on one fold.</summary>
    public double OpeningWork => Method == RidgeMethod.Rows ? DecompositionWork : 0;

    /// <summary>Factorising the Hessian at one strength.</summary>
    public double FactorizingWork =>
        Method switch
        {
            RidgeMethod.Rows => 0,
            RidgeMethod.Features => BlockWork + SchurWork,
            _ => BlockWork,
        };

    private double DecompositionWork =>
        _rows * _rows * ((WorkCosts.Eigendecomposition * _rows) + _features);

    private double GramWork => _rows * _features * (WorkCosts.Design.PrepareEntry + (2 * _features));

    private double BlockWork =>
        WorkCosts.Ridge.Calls
        + (WorkCosts.Ridge.Block * _tasks)
        + (_features * ((WorkCosts.Ridge.BlockEntry * _rootSquares) + (WorkCosts.Design.PrepareEntry * _rootRows)));

    private double SchurWork => _features * _features * ((2 * _rootRows) + (_features / 2));

    /// <summary>Forming the Hessian's parts under one weighting of the rows.</summary>
    /// <param name="isCached">Whether the Gram matrix is one that all of a search's ridges have in common.</param>
    public double WeighingWork(bool isCached) =>
        Method == RidgeMethod.Rows ? 0
        : HasTaskBlocks ? BlockWork + (WorkCosts.Ridge.BlockEntry * (_rows - _rootRows) * _features * _features)
        : Method == RidgeMethod.Features && !isCached ? GramWork
        : PassWork(outputs: 1);

    /// <summary>One step of conjugate gradients: a product each way, the preconditioner, and the updates.</summary>
    public double StepWork(int folds, int outputs) =>
        WorkCosts.Ridge.Calls
        + (folds * (Method == RidgeMethod.Rows ? RowStepWork(outputs) : FeatureStepWork(outputs)));

    /// <summary>
    /// Whether all folds are solved as one batch. That pays where a step's calls outweigh a fold's arithmetic;
    /// elsewhere folds gain more by running side by side.
    /// </summary>
    public bool BatchesFolds(int outputs, ComputeContext compute) =>
        Method == RidgeMethod.Rows && 4 * RowStepWork(outputs) < compute.CallFactor * WorkCosts.Ridge.Calls;

    /// <summary>Whether a product with the design takes less than its calls.</summary>
    public bool IsMostlyCalls(int outputs) => PassWork(outputs) < WorkCosts.Ridge.Calls;

    /// <summary>A product each way with the design, and the element-wise work around them.</summary>
    public double PassWork(int outputs) =>
        (2 * _entries * Math.Max(WorkCosts.MemoryRead, 2 * outputs))
        + (WorkCosts.Ridge.Element * outputs * (_rows + (_tasks * _features)));

    /// <summary>
    /// About what a member of a blend takes. Least squares is tuned and then fitted on the folds, for itself and for
    /// each round. A log-loss is only fitted.
    /// </summary>
    public double MemberWork(int folds, int outputs, int rounds, int candidates, bool isQuadratic)
    {
        double step = StepWork(1, outputs);
        double fit = OpeningWork + WeighingWork(isCached: true) + FactorizingWork + (4 * step);
        double tuning =
            Method == RidgeMethod.Iterative
                ? WorkCosts.Ridge.StepsOfAMember * step
                : fit + (WorkCosts.Ridge.Strengths * (FactorizingWork + step));
        return isQuadratic
            ? ((1 + rounds) * (tuning + (folds * fit))) + ((candidates - 1) * folds * (FactorizingWork + (4 * step)))
            : ((1 + rounds) * folds * fit) + (WorkCosts.Ridge.StepsOfALogLoss * StepWork(folds, outputs));
    }

    private double RowStepWork(int outputs) =>
        _rows * ((2 * WorkCosts.MemoryRead * _rows) + (outputs * ((4 * _rows) + WorkCosts.Ridge.Element)));

    private double FeatureStepWork(int outputs) =>
        PassWork(outputs)
        + (outputs * _features * ((8 * _rootRows) + (Method == RidgeMethod.Features ? 4 * _features : 0)))
        + (_hasPerTaskWeights ? WorkCosts.Ridge.PerTaskWeight * outputs * _tasks * _features : 0);
}
