using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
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

    public PreparedProblem(Dataset data, Preparation preparation, ComputeContext compute, ICosts? geometry = null)
    {
        using var scope = NewDisposeScope();
        var plan = new DesignPlan(data, preparation);
        plan.CheckSize(data.FeatureCount, compute);
        _source = new(data, plan.Matrices, preparation, compute);

        using var layout = new Slot<RowLayout>();
        RowLayout rows = layout.Set(new(plan.RowCounts, compute));
        (IDesign design, Tensor targets) = plan.IsSparse
            ? SparseDesignBuilder.Build(_source, rows)
            : DenseDesignBuilder.Build(_source, rows);
        Problem = new(
            design,
            targets,
            preparation.NonNegative,
            preparation.KeepsRows ? ExamplesOf(rows, preparation.FitIntercept) : null
        )
        {
            Geometry = geometry,
        };
        layout.Release();
    }

    public Problem Problem { get; }

    /// <summary>What each task's labels were divided by.</summary>
    public double[] LabelScales => _source.LabelScales;

    /// <summary>What was subtracted from them first.</summary>
    public double[] LabelMeans => _source.LabelMeans;

    /// <summary>The solver's weights, or a part of them, in the features' and the labels' own units.</summary>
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
            if (LabelScales[task] != 1)
            {
                TensorPrimitives.Multiply<double>(result[task], LabelScales[task], result[task]);
            }
        }

        return result;
    }

    /// <summary>What weights in the original units make of the point that a task's rows were centred on.</summary>
    public double ScoreOfCenter(int task, double[] weights) => VectorMath.Dot(weights, _source.CenteringOf(task).Means);

    /// <inheritdoc cref="WeightedRows.MeanOfCenters"/>
    public double[] Center() => _source.MeanOfCenters();

    public void Dispose()
    {
        Problem.Dispose();
        Problem.Rows.Dispose();
    }

    private Examples ExamplesOf(RowLayout rows, bool hasIntercept)
    {
        double[] totals = _source.Data.TotalWeights();
        double mean = totals.Average();
        return new(
            _source.Roots(rows),
            _source.ToRowVector(rows, task => _source.Data.Tasks[task].Labels.Select(label => (double)label)),
            Array.ConvertAll(totals, total => total > 0 ? total / mean : 1),
            hasIntercept
        );
    }
}
