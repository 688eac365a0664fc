using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static TorchSharp.torch;
using TensorPrimitives = System.Numerics.Tensors.TensorPrimitives;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// The rows of all tasks as one matrix X around one center, and all that ridges derive from it without the labels.
/// Every fold and thread of a fit reads the same one. Values over rows are [ridges, outputs, rows], in the order of
/// <see cref="Dataset.RowsByTask"/>.
/// </summary>
internal sealed class RidgeRows : TensorOwner
{
    /// <summary>Rows are made dense only this many values at a time, where they need not all be.</summary>
    private const int EntriesAtOnce = 1 << 22;

    private readonly DesignStore _store;
    private readonly ICosts? _geometry;
    private readonly Centering _centering;
    private readonly int[] _rows;
    private readonly SharedItems _shared;
    private readonly Preparation _preparation;

    // The design is centred within each task, which these undo: [tasks or 1, features].
    private readonly Tensor _taskMeans;

    private RidgeRows(DesignStore store, bool fitIntercept, ICosts? geometry)
    {
        using var scope = NewDisposeScope();
        _store = store;
        _geometry = geometry;
        _shared = Own(new SharedItems());
        _rows = Data.RowsByTask();
        _centering = Centering.OfAllRows(Data, new(fitIntercept, Standardize: true, NonNegative: false));
        HasIntercept = fitIntercept;
        Work = new(Data);
        BatchSize = new BatchSizes(Data, Work, Compute).OfRidges();

        _preparation = new(fitIntercept, false, false) { KeepsRows = true };
        StoredDesign stored = store.DesignFor(_preparation);
        Centering[] ofTasks = stored.Source.Centerings;
        _taskMeans = Keep(stack([.. ofTasks.Select(own => Upload(own.Means))]).sub_(Upload(_centering.Means)));
        Shares = Keep(Compute.Upload(_centering.RowShares, 1, Count));
        TaskOfRow = Keep(stored.Rows.ResponseOfEachRow(Tasks));
    }

    public Dataset Data => _store.Data;

    public ComputeContext Compute => _store.Compute;

    public RidgeWork Work { get; }

    /// <summary>How many ridges make a batch.</summary>
    public int BatchSize { get; }

    public bool HasIntercept { get; }

    public int Count => _rows.Length;

    public int Tasks => Data.Tasks.Length;

    public double[] Center => _centering.Means;

    /// <summary>Each row's weight over the total, [1, rows].</summary>
    public Tensor Shares { get; }

    /// <summary>Indices, [rows].</summary>
    public Tensor TaskOfRow { get; }

    public static RidgeRows Of(DesignStore store, bool fitIntercept, ICosts? geometry) =>
        store.Share(fitIntercept, () => new RidgeRows(store, fitIntercept, geometry));

    /// <summary>The prior variance of a task's own weights, of which a single task has none.</summary>
    public double OwnWeightsOf(RidgeRecipe recipe) => Tasks > 1 ? recipe.OwnWeights : 0;

    public double OwnBiasOf(RidgeRecipe recipe) => Tasks > 1 && HasIntercept ? recipe.OwnBias : 0;

    /// <summary>The rows' shares of the total weight, with 0 on those that a fold or an output lacks.</summary>
    public double[][] SharesIn(Dataset fold) =>
        [
            .. Enumerable
                .Range(0, Data.HasMissingLabels() ? Data.Outputs : 1)
                .Select(output =>
                    Enumerable
                        .Range(output * Tasks, Tasks)
                        .SelectMany(fold.WeightsOf)
                        .Zip(_centering.RowShares, (weight, share) => weight > 0 ? share : 0)
                        .ToArray()
                ),
        ];

    /// <summary>Each row's features times its task's weights, [ridges, outputs, tasks or 1, features].</summary>
    public Tensor Predict(Tensor weights)
    {
        DesignView view = DesignFor(weights.size(0));
        Tensor byResponse = weights.expand(-1, -1, Tasks, -1).contiguous();
        Tensor offsets = (byResponse * _taskMeans).sum(3).view(-1, 1);
        return view
            .Design.Predict(byResponse.flatten(0, 2))
            .mul_(view.InverseRoots)
            .AddInPlace(view.Design.Rows.PerRow(offsets))
            .reshape(weights.size(0), -1, Count);
    }

    /// <summary>The transpose of <see cref="Predict"/>: [ridges, outputs, tasks, features].</summary>
    public Tensor Correlate(Tensor values)
    {
        DesignView view = DesignFor(values.size(0));
        return view
            .Design.Correlate(values.reshape(view.Design.Rows.Shape) * view.InverseRoots)
            .view(values.size(0), Data.Outputs, Tasks, -1)
            .AddProductInPlace(SumByTask(values), _taskMeans);
    }

    /// <summary>[ridges, k, rows] to [ridges, k, tasks, 1].</summary>
    public Tensor SumByTask(Tensor values) =>
        Compute.Zeros(values.size(0), values.size(1), Tasks).AddAt(2, TaskOfRow, values).unsqueeze(3);

    /// <summary>A view or its transpose, applied to vectors [..., features].</summary>
    public Tensor Apply(FeatureView view, Tensor vectors, bool transposed = false)
    {
        Tensor Scaled(Tensor values) => view.Standardized ? values * Scales() : values;
        if (view.Blur == 0)
        {
            return Scaled(vectors);
        }

        Tensor columns = (transposed ? vectors : Scaled(vectors)).reshape(-1, Data.FeatureCount).t().contiguous();
        Tensor blurred = BlurOver(view.Blur).Apply(columns, transposed);
        if (view.Baseline > 0)
        {
            blurred.AddInPlace(BlurOver(FeatureView.Wide).Apply(columns, transposed), -view.Baseline);
        }

        blurred = blurred.t().reshape(vectors.shape);
        return transposed ? Scaled(blurred) : blurred;
    }

    /// <summary>All rows under a view, [rows, features]. The tensor is shared, as are the three below.</summary>
    public Tensor Viewed(FeatureView view) => _shared.Get((nameof(Viewed), view), () => Apply(view, Dense(_rows)));

    /// <summary>The products of those rows, [rows, rows].</summary>
    public Tensor Kernel(FeatureView view) =>
        _shared.Get((nameof(Kernel), view), () => Viewed(view).mm(Viewed(view).t()));

    /// <summary>The weighted mean square of each of a view's features, [features].</summary>
    public Tensor Variances(FeatureView view) =>
        _shared.Get((nameof(Variances), view), () =>
        {
            if (view.Blur == 0)
            {
                return Apply(view, Apply(view, Upload(_centering.Variances)));
            }

            if (Work.UsesRows)
            {
                return Shares.mm(Viewed(view).Squared()).view(-1);
            }

            // On large data the variances only set the scale of λ, for which some of the rows will do.
            int stride = (int)Math.Clamp((long)Count * Data.FeatureCount / EntriesAtOnce, 1, Math.Max(1, Count / 8));
            Tensor shares = Shares.slice(1, 0, Count, stride);
            Tensor some = Apply(view, Dense([.. _rows.Where((_, index) => index % stride == 0)]));
            return shares.mm(some.Squared()).div_(shares.sum()).view(-1);
        });

    /// <summary>The weighted means of the products of a view's features, [features, features].</summary>
    public Tensor Gram(FeatureView view) =>
        _shared.Get((nameof(Gram), view), () =>
            view == new FeatureView() ? PlainGram() : Apply(view, Apply(view, Gram(new())).t()).contiguous()
        );

    /// <summary>The blur whose kernel covers so many features.</summary>
    public NeighborBlur BlurOver(double size) =>
        _shared.Get(size, () =>
            new NeighborBlur(
                Neighborhood.AllOf(_geometry!, Compute.Threads, CancellationToken.None),
                _geometry!.EntropyCovering(size),
                Compute
            )
        );

    /// <summary>Whether some features are nearer to each other than most, so that a blur says anything.</summary>
    public bool CanBlur => _geometry is { } costs && costs.Statistics.Spacing < costs.Statistics.Median;

    private DesignView DesignFor(long ridges) =>
        _shared.Get(ridges, () => new DesignView(_store.DesignFor(_preparation, (int)ridges)));

    private Tensor Upload(double[] values) => Compute.Upload(values, values.Length);

    private Tensor Scales() => _shared.Get(nameof(Scales), () => Upload(_centering.Scales));

    private Tensor PlainGram()
    {
        Tensor gram = Compute.Zeros(1, Data.FeatureCount, Data.FeatureCount);
        int run = Math.Max(1, EntriesAtOnce / Data.FeatureCount);
        for (int first = 0; first < Count; first += run)
        {
            using var scope = NewDisposeScope();
            int count = Math.Min(run, Count - first);
            Tensor rows = Dense(_rows[first..(first + count)]).mul_(Shares.narrow(1, first, count).t().sqrt());
            gram.AddInPlace(Compute.Product(rows.t().unsqueeze(0), rows.unsqueeze(0)));
        }

        return gram.squeeze(0);
    }

    /// <summary>Some of the dataset's rows, centred: [rows, features].</summary>
    private Tensor Dense(int[] rows)
    {
        int features = Data.FeatureCount;
        Tensor dense = empty([rows.Length, features], ScalarType.Float64, CPU);
        float[] scratch = new float[features];
        for (int index = 0; index < rows.Length; index++)
        {
            using Tensor row = dense[index];
            TensorPrimitives.ConvertChecked<float, double>(Data.Features[rows[index]].Slice(0, scratch), row.AsSpan());
        }

        return dense.to(Compute.Device).sub_(Upload(Center));
    }

    /// <summary>The stored design, with the row vector that undoes the weights on its rows.</summary>
    private sealed class DesignView : TensorOwner
    {
        public DesignView(StoredDesign stored)
        {
            (Design, RowWeights weights, Tensor[] tensors) = stored.View(stored.Source.Centerings);
            KeepAll(tensors);
            InverseRoots = Keep(weights.Roots.reciprocal());
        }

        public IDesign Design { get; }

        public Tensor InverseRoots { get; }
    }
}
