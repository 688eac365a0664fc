using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// A norm that sets weights exactly to zero. Its results have one row for each task where it treats tasks apart,
/// and a single row where it ties them. Its tensors live in the dispose scope that it was made in.
/// </summary>
internal abstract class SparsePenalty : ICoordinateRule
{
    /// <summary>The penalty on weights [tasks, features], as [rows, 1].</summary>
    public abstract Tensor Value(Tensor weights);

    /// <summary>Each feature's pull over the most that the penalty holds at zero, [rows, features]. At the optimum none is above 1.</summary>
    public abstract Tensor Violations(Tensor pulls);

    /// <summary>The gradient where the weights are not zero, [tasks, features].</summary>
    public abstract Tensor Slopes(Tensor weights);

    /// <summary>Which features must be in a working set, [rows, features].</summary>
    public abstract Tensor Support(Tensor weights);

    /// <summary>Sets to 0, in place, those of the moved weights that were 0 before or have passed through it.</summary>
    public abstract Tensor StopAtKinks(Tensor before, Tensor moved);

    /// <summary>The penalty on some of the features, [rows, k].</summary>
    public abstract SparsePenalty Select(Tensor features);

    public abstract Tensor Minimize(Tensor pulls, Tensor curvatures, int feature);

    public abstract void Minimize(Span<double> pulls, ReadOnlySpan<double> curvatures, int feature);
}
