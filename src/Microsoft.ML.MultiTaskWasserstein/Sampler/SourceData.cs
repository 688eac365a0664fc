using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// A dataset as the sampler's tasks, which are its <see cref="Dataset.Peers"/>. Each gets a design of its own unless
/// all are equal, since a source that moves in one task needs a product with that task's design alone.
/// </summary>
internal sealed class SourceData : TensorOwner
{
    /// <summary>What the products of the patches that chains have visited may take.</summary>
    private const long RememberedBytes = 1 << 29;

    /// <summary>For each feature: its neighbourhood and kernels, and what each task holds of it.</summary>
    private const double BytesForAFeature = 2500;

    private const double BytesForAWeight = 800;

    private readonly ComputeContext _compute;
    private readonly object _gate = new();
    private SourceTask[] _last = [];

    public SourceData(Dataset data, SourceModel model, ComputeContext compute, CancellationToken cancellation)
    {
        int instants = data.Responses / data.Peers;

        // Compressed rows would lose how the noise is correlated between the instants.
        Preparation preparation = model.Rows with { KeepsRows = instants > 1 };
        compute.CheckBytes(
            (2 * new DesignPlan(data, preparation).Bytes)
                + (data.FeatureCount * (BytesForAFeature + (BytesForAWeight * data.Peers))),
            Invariant($"Sampling the sources of {data.Peers} tasks among {data.FeatureCount} features"),
            "Train on fewer rows, features or tasks."
        );
        _compute = compute;
        var layout = new PlaceLayout(model.Costs, model.ChannelVariances);
        int[] signs =
            layout.Channels * instants > 1 ? [Source.Unsigned]
            : preparation.NonNegative ? [1]
            : [1, -1];
        Prior = new(layout, signs, model.Extended, compute.Threads, cancellation);
        Tasks = new TaskData[data.Peers];
        bool isCached = !data.HasMissingLabels() && data.CountMatrices() == 1;
        void Prepare(int task)
        {
            cancellation.ThrowIfCancellationRequested();
            Dataset rows = data.Alone(task);
            using var slot = new Slot<Problem>();
            Problem problem = slot.Set(ProblemBuilder.Build(rows, preparation, compute with { Threads = 1 }));
            SourceDesign? design = isCached ? Tasks[0]?.Design : null;
            if (design is null)
            {
                design = new(problem, Prior.Layout, model.SharesUnit);
                lock (_gate)
                {
                    Own(design);
                    Own(slot.Release());
                }
            }

            Tasks[task] = new(
                problem,
                problem.Units.Center.Value,
                design,
                rows.Tasks[0].Rows.Length,
                preparation.FitIntercept
            );
        }

        try
        {
            int first = isCached ? 1 : 0;
            compute.For(first, Prepare);
            compute.For(Tasks.Length - first, task => Prepare(first + task));
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public SourcePrior Prior { get; }

    public TaskData[] Tasks { get; }

    /// <summary>The problem under some shapes of the noise. What the last one has already worked out is kept.</summary>
    public SourceProblem Under(NoiseShape[] shapes, CancellationToken cancellation)
    {
        lock (_gate)
        {
            bool Suits(int task, SourceDesign design, NoiseShape shape) =>
                Tasks[task].Design == design && shapes[task].IsSameOverRows(shape);
            int[] tasks = [.. Enumerable.Range(0, Tasks.Length)];
            int[] twins = Array.ConvertAll(tasks, task =>
                tasks.First(other => Suits(other, Tasks[task].Design, shapes[task]))
            );
            WhitenedDesign?[] designs = Array.ConvertAll(tasks, task =>
                Array.Find(_last, known => Suits(task, known.Columns.Design, known.Columns.Whitening.Shape))?.Columns
            );
            int[] missing = [.. twins.Distinct().Where(task => designs[task] is null)];
            Whitening[] whitenings = Array.ConvertAll(missing, task =>
                Own(new Whitening(Tasks[task].Design, Prior, shapes[task]))
            );
            long memory = RememberedBytes / twins.Distinct().Count();
            _last = [];
            _compute.For(missing.Length, index =>
                designs[missing[index]] = new(
                    Tasks[missing[index]].Design,
                    Prior,
                    whitenings[index],
                    memory,
                    cancellation
                )
            );
            _last = Array.ConvertAll(tasks, task => new SourceTask(
                Tasks[task],
                designs[twins[task]]!,
                Tasks[task].Mixed(shapes[task].TimeWhitener)
            ));
            return new(Prior, shapes, _last);
        }
    }
}
