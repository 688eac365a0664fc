using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;
using TensorPrimitives = System.Numerics.Tensors.TensorPrimitives;

namespace Microsoft.ML.MultiTaskWasserstein.Datasets;

/// <summary>
/// A dataset as a <see cref="Problem"/>, with the way back to the user's units. Rows are centred, and scaled by
/// <c>sqrt(weight / the task's total weight)</c>, so that no solver knows of intercepts, weights or sample counts.
/// </summary>
internal sealed class PreparedProblem : IDisposable
{
    private readonly WeightedRows _source;

    public PreparedProblem(Dataset data, bool fitIntercept, bool standardize, bool nonNegative, ComputeContext compute)
    {
        using var scope = NewDisposeScope();
        var plan = new DesignPlan(data);
        plan.CheckSize(data.FeatureCount);
        _source = new(data, plan.Matrices, fitIntercept, standardize, compute);

        using var layout = new Slot<RowLayout>();
        RowLayout rows = layout.Set(new(plan.RowCounts, compute));
        (IDesign design, Tensor targets) = plan.IsSparse
            ? SparseDesignBuilder.Build(_source, rows)
            : DenseDesignBuilder.Build(_source, rows);
        Problem = new(design, targets, nonNegative);
        layout.Release();
    }

    public Problem Problem { get; }

    /// <summary>The solver's weights, or a part of them, in the features' own units.</summary>
    public double[][] ToOriginalUnits(double[] weights)
    {
        double[][] result = new double[Problem.Tasks][];
        for (int task = 0; task < result.Length; task++)
        {
            result[task] = GC.AllocateUninitializedArray<double>(Problem.Features);
            TensorPrimitives.Multiply<double>(
                weights.AsSpan(task * Problem.Features, Problem.Features),
                _source.CenteringOf(task).Scales,
                result[task]
            );
        }

        return result;
    }

    /// <summary>The intercepts that go with weights in the original units.</summary>
    public double[] Biases(double[][] weights) =>
        [
            .. weights.Select(
                (own, task) => _source.LabelMeans[task] - VectorMath.Dot(own, _source.CenteringOf(task).Means)
            ),
        ];

    /// <summary>The features' means, averaged over the tasks.</summary>
    public double[] Center() =>
        _source.Centerings is [var shared]
            ? shared.Means
            :
            [
                .. Enumerable
                    .Range(0, Problem.Features)
                    .Select(feature => _source.Centerings.Average(centering => centering.Means[feature])),
            ];

    public void Dispose()
    {
        Problem.Dispose();
        Problem.Rows.Dispose();
    }
}
