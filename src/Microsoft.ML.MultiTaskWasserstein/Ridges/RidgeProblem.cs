using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static TorchSharp.torch;
using TensorPrimitives = System.Numerics.Tensors.TensorPrimitives;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// What a <see cref="Designs.Problem"/> is to a sparse model, for the ridges: all tasks as one matrix X around one
/// center, and a cache of all that ridges derive from it without the labels. Every fold and thread of a fit reads the
/// same one. Rows are in the order of <see cref="Dataset.RowsByTask"/>.
/// </summary>
internal sealed class RidgeProblem : TensorOwner
{
    /// <summary>Rows are made dense only this many values at a time, where they need not all be.</summary>
    public const int EntriesAtOnce = 1 << 22;

    private readonly DesignStore _store;
    private readonly ICosts? _geometry;
    private readonly Centering _centering;
    private readonly int[] _rows;
    private readonly ItemCache _cache;
    private readonly RidgePlan _pooledPlan;
    private readonly RidgePlan _ownWeightsPlan;
    private readonly Lazy<int[]> _sorted;
    private readonly RunSums _taskSums;

    /// <param name="store">The rows and their design.</param>
    /// <param name="fitIntercept">Whether there are biases.</param>
    /// <param name="geometry">What a view blurs over.</param>
    public RidgeProblem(DesignStore store, bool fitIntercept, ICosts? geometry, RidgeMethod? method = null)
    {
        using var scope = NewDisposeScope();
        (_store, _geometry, HasIntercept) = (store, geometry, fitIntercept);
        _cache = Own(new ItemCache());
        _rows = Data.RowsByTask();
        _centering = Centering.OfAllRows(Data, new(fitIntercept, Standardize: true, NonNegative: false));
        (_pooledPlan, _ownWeightsPlan) = (new(Data, false, method), new(Data, Tasks > 1, method));
        _sorted = new(SortByValue);
        IEnumerable<int> outputs = Enumerable.Range(0, Data.Outputs);
        OutputGroups = Data.HasMissingLabels()
            ? [.. outputs.GroupBy(output => new ValueList(WeightsIn(Data, output)), (_, same) => same.ToArray())]
            : [[.. outputs]];

        Products = new(this, store, _cache);
        TaskOfRow = Keep(Compute.UploadIndices(Data.Tasks.SelectMany((task, index) => task.Rows.Select(_ => index))));
        _taskSums = Own(new RunSums(Array.ConvertAll(Data.Tasks, task => task.Rows.Length), Compute));
    }

    public Dataset Data => _store.Data;

    public ComputeContext Compute => _store.Compute;

    public bool HasIntercept { get; }

    public int Count => _rows.Length;

    public int Tasks => Data.Tasks.Length;

    public RidgeProducts Products { get; }

    /// <summary>Whether the rows are few enough to keep a dense copy of them under each view.</summary>
    public bool KeepsViews => (long)Count * Data.FeatureCount <= EntriesAtOnce / 2;

    public double[] Center => _centering.Means;

    /// <summary>The outputs, in groups whose labels are on the same rows.</summary>
    public int[][] OutputGroups { get; }

    /// <summary>Whether each fold's Gram matrix is kept for all ridges. Missing labels would make too many.</summary>
    public bool CachesGrams => OutputGroups.Length == 1;

    /// <summary>The rows in an order that follows from their features and labels alone.</summary>
    public int[] SortedByValue => _sorted.Value;

    /// <summary>The index of each row's task, [rows].</summary>
    public Tensor TaskOfRow { get; }

    /// <summary>Whether the features' deviations differ by over a fifth, so that standardising says anything.</summary>
    public bool HasUnequalUnits =>
        Array.FindAll(_centering.Variances, variance => variance > 0) is [_, ..] variances
        && Math.Sqrt(variances.Max() / variances.Min()) > 1.2;

    /// <summary>Whether some features are nearer to each other than most, so that a blur says anything.</summary>
    public bool CanBlur => _geometry is { } costs && costs.Statistics.Spacing < costs.Statistics.Median;

    public static RidgeProblem Of(DesignStore store, bool fitIntercept, ICosts? geometry) =>
        store.Cached(fitIntercept, () => new RidgeProblem(store, fitIntercept, geometry));

    public RidgePlan PlanFor(RidgeRecipe recipe) => recipe.PerTaskWeights > 0 ? _ownWeightsPlan : _pooledPlan;

    /// <summary>Each row's fraction of all example weight, with 0 on those that a fold or an output lacks.</summary>
    public double[] WeightsIn(Dataset fold, int output) =>
        [
            .. Enumerable
                .Range(output * Tasks, Tasks)
                .SelectMany(fold.WeightsOf)
                .Zip(_centering.RowFractions, (weight, fraction) => weight > 0 ? fraction : 0),
        ];

    /// <summary>For each task, those of its rows whose weight is not 0.</summary>
    public int[][] RowsWithWeight(double[] weights)
    {
        int next = 0;
        return Array.ConvertAll(Data.Tasks, task =>
            task.Rows.Select(_ => next++).Where(row => weights[row] > 0).ToArray()
        );
    }

    /// <summary>[folds, k, rows] to [folds, k, tasks, 1].</summary>
    public Tensor SumByTask(Tensor values) => _taskSums.Of(values).unsqueeze(3);

    /// <summary>A view or its transpose, applied to vectors [..., features].</summary>
    public Tensor Apply(FeatureView view, Tensor vectors, bool transposed = false)
    {
        Tensor Scaled(Tensor values) => values * Scales(view.Standardized);
        if (view.Blur == 0)
        {
            return Scaled(vectors);
        }

        Tensor flat = (transposed ? vectors : Scaled(vectors)).reshape(-1, Data.FeatureCount);
        Tensor blurred = BlurOver(view.Blur).Apply(flat, transposed);
        if (view.Baseline > 0)
        {
            blurred.AddInPlace(BlurOver(FeatureView.Wide).Apply(flat, transposed), -view.Baseline);
        }

        blurred = blurred.reshape(vectors.shape);
        return transposed ? Scaled(blurred) : blurred;
    }

    /// <summary>
    /// All rows under a view, [rows, features]. The caller must not change it, nor the kernel or the variances.
    /// </summary>
    public Tensor Viewed(FeatureView view) =>
        KeepsViews
            ? _cache.Get((nameof(Viewed), view), () => Apply(view, Dense(_rows)).contiguous())
            : Apply(view, Dense(_rows));

    /// <summary>Some of those rows.</summary>
    public Tensor Viewed(FeatureView view, int[] places) =>
        KeepsViews
            ? Viewed(view).index_select(0, Compute.UploadIndices(places))
            : Apply(view, Dense(Array.ConvertAll(places, place => _rows[place])));

    /// <summary>The products of all those rows, [rows, rows].</summary>
    public Tensor Kernel(FeatureView view) =>
        _cache.Get((nameof(Kernel), view), () =>
        {
            Tensor viewed = Viewed(view).unsqueeze(0);
            return Compute.Product(viewed, viewed.transpose(1, 2))[0];
        });

    /// <summary>The weighted mean square of each of a view's features, [features].</summary>
    public Tensor Variances(FeatureView view) =>
        _cache.Get((nameof(Variances), view), () =>
        {
            if (view.Blur == 0)
            {
                return Apply(view, Apply(view, Upload(_centering.Variances)));
            }

            int stride = ViewSample.Stride(Data);
            Tensor weights = Upload(_centering.RowFractions).slice(0, 0, Count, stride).unsqueeze(0);
            Tensor some = Viewed(view, [.. Enumerable.Range(0, Count).Where(place => place % stride == 0)]);
            return weights.mm(some.Squared()).div_(weights.sum()).view(-1);
        });

    /// <summary>
    /// The weighted Gram matrix of the rows around their <see cref="TaskMeans"/>, [features, features].
    /// </summary>
    /// <param name="weights">Of each row.</param>
    /// <param name="isCached">Whether other ridges will ask for the same weights.</param>
    public Tensor GramWithinTasks(double[] weights, bool isCached) =>
        isCached && CachesGrams ? _cache.Get(new ValueList(weights), () => Gram(weights)) : Gram(weights);

    /// <summary>Each task's total weight [tasks, 1], and its weighted mean row [tasks, features].</summary>
    public (Tensor Masses, Tensor Means) TaskMeans(double[] weights)
    {
        Tensor uploaded = Compute.Upload(weights, 1, 1, Count);
        Tensor masses = SumByTask(uploaded).view(Tasks, 1);
        return (masses, Products.Correlate(new(), uploaded[0], byTask: true)[0].div_(masses).nan_to_num(0, 0, 0));
    }

    /// <summary>The blur whose kernel covers so many features.</summary>
    public NeighborBlur BlurOver(double size) =>
        _cache.Get(size, () =>
            new NeighborBlur(
                Neighborhood.AllOf(_geometry!, Compute.Threads, CancellationToken.None),
                _geometry!.EntropyCovering(size),
                Compute
            )
        );

    private Tensor Upload(double[] values) => Compute.Upload(values, values.Length);

    /// <summary>A column that is constant but for rounding has a scale of 0 in every view.</summary>
    private Tensor Scales(bool standardized) =>
        _cache.Get((nameof(Scales), standardized), () =>
            standardized ? Upload(_centering.Scales) : Upload(_centering.Scales).sign_()
        );

    private int[] SortByValue()
    {
        float[] labels = [.. Data.Tasks.SelectMany(task => task.Labels[0])];
        int Compare(int first, int second) =>
            Data.Features[_rows[first]].CompareValues(Data.Features[_rows[second]]) is int order and not 0
                ? order
                : labels[first].CompareTo(labels[second]);
        return [.. Enumerable.Range(0, Count).Order(Comparer<int>.Create(Compare))];
    }

    private Tensor Gram(double[] weights)
    {
        using var scope = NewDisposeScope();
        Tensor means = TaskMeans(weights).Means;
        Tensor gram = Compute.Zeros(1, Data.FeatureCount, Data.FeatureCount);
        IEnumerable<int> used = Enumerable.Range(0, Count).Where(row => weights[row] > 0);
        foreach (int[] run in used.Chunk(1 + (EntriesAtOnce / Data.FeatureCount)))
        {
            using var inner = NewDisposeScope();
            Tensor rows = Dense(Array.ConvertAll(run, row => _rows[row]))
                .sub_(means.index_select(0, TaskOfRow.index_select(0, Compute.UploadIndices(run))))
                .mul_(Upload(Array.ConvertAll(run, row => Math.Sqrt(weights[row]))).unsqueeze(1))
                .unsqueeze(0);
            gram.AddInPlace(Compute.Product(rows.transpose(1, 2), rows));
        }

        return gram[0].MoveToOuterDisposeScope();
    }

    /// <summary>Some of the dataset's rows, centred: [rows, features].</summary>
    private Tensor Dense(int[] rows)
    {
        int features = Data.FeatureCount;
        Tensor dense = empty([rows.Length, features], ScalarType.Float64, CPU);
        float[] scratch = new float[features];
        for (int index = 0; index < rows.Length; index++)
        {
            using Tensor row = dense.select(0, index);
            TensorPrimitives.ConvertChecked<float, double>(Data.Features[rows[index]].Slice(0, scratch), row.AsSpan());
        }

        return dense.to(Compute.Device).sub_(Upload(Center));
    }
}
