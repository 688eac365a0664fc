using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// A dataset as a <see cref="SourceProblem"/>, with the way back to the user's units. Each task gets a design of its
/// own, since a source that moves in one task needs a product with that task's design alone.
/// </summary>
internal sealed class PreparedSources : IDisposable
{
    /// <summary>What the correlations of the patches that chains have visited may take.</summary>
    private const long RememberedBytes = 1 << 29;

    /// <summary>
    /// For each feature: its neighbourhood and kernels, and what each task holds in a chain of ten slots.
    /// </summary>
    private const double BytesForAFeature = 2500;
    private const double BytesForAWeight = 800;

    private readonly List<PreparedProblem> _designs = [];

    public PreparedSources(Dataset data, SourceModel model, ComputeContext compute, CancellationToken cancellation)
    {
        compute.CheckBytes(
            new DesignPlan(data, model.Rows).Bytes
                + (data.FeatureCount * (BytesForAFeature + (BytesForAWeight * data.Responses))),
            Invariant($"Sampling the sources of {data.Responses} tasks among {data.FeatureCount} features"),
            "Train on fewer rows, features or tasks."
        );
        var prior = new SourcePrior(
            Neighborhood.AllOf(model.Costs, compute.Threads, cancellation),
            model.Rows.NonNegative,
            model.Extended
        );
        ComputeContext oneThread = compute with { Threads = 1 };
        Dataset[] tasks = [.. Enumerable.Range(0, data.Responses).Select(data.Alone)];
        int matrices = data.HasMissingLabels() ? tasks.Length : data.CountMatrices();
        var columns = new PatchColumns[matrices];
        double[][] correlations = new double[tasks.Length][];
        Units = new TaskUnits[tasks.Length];
        void Prepare(int task)
        {
            cancellation.ThrowIfCancellationRequested();
            using var design = new Slot<PreparedProblem>();
            PreparedProblem own = design.Set(new(tasks[task], model.Rows, oneThread));
            double length = own.Problem.LabelNorms[0];
            Units[task] = new(
                tasks[task].Tasks[0].Rows.Length,
                length,
                own.Problem.LabelMeans[0],
                own.ToOriginalUnits([.. Enumerable.Repeat(length, data.FeatureCount)])[0],
                own.Center()
            );
            correlations[task] = Array.ConvertAll(own.Problem.LabelCorrelations.Download(), product =>
                length > 0 ? product / length : 0
            );
            if (task < matrices)
            {
                columns[task] = new(own.Problem.Design, prior, RememberedBytes / matrices, cancellation);
                lock (_designs)
                {
                    _designs.Add(design.Release());
                }
            }
        }

        try
        {
            compute.For(tasks.Length, Prepare);
            Problem = new(
                prior,
                [
                    .. tasks.Select(
                        (_, index) =>
                            new SourceTask(
                                columns[index % matrices],
                                correlations[index],
                                Units[index].LabelSize > 0,
                                Units[index].Rows - (model.Rows.FitIntercept ? 1 : 0)
                            )
                    ),
                ],
                oneThread
            );
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public SourceProblem Problem { get; }

    public TaskUnits[] Units { get; }

    public void Dispose() => _designs.ForEach(design => design.Dispose());

    /// <summary>What takes one task's results back to the user's units.</summary>
    /// <param name="Rows">How many it has.</param>
    /// <param name="LabelSize">The root mean square of the centred labels.</param>
    /// <param name="LabelMean">What was subtracted from them.</param>
    /// <param name="Weights">For each feature, the user's weight that is 1 for the sampler.</param>
    /// <param name="FeatureMeans">What was subtracted from the features.</param>
    public sealed record TaskUnits(
        int Rows,
        double LabelSize,
        double LabelMean,
        double[] Weights,
        double[] FeatureMeans
    );
}
