using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// The data of a fit as solvers see them: the design X and the labels y. Intercepts, example weights and standardising
/// are already folded into both.
/// </summary>
internal sealed class Problem : TensorOwner
{
    private readonly Dictionary<Type, (object Key, Slot<TensorOwner> Item)> _cache = [];

    /// <param name="design">X, whose tensors must outlive the problem.</param>
    /// <param name="labels">y, a row vector, which the problem takes over.</param>
    /// <param name="squaredNorms">See <see cref="SquaredNorms"/>. It is taken over too.</param>
    /// <param name="nonNegative">Whether θ must not be negative.</param>
    public Problem(IDesign design, Tensor labels, Tensor squaredNorms, bool nonNegative, int peers)
    {
        using var scope = NewDisposeScope();
        Design = design;
        Labels = Keep(labels);
        SquaredNorms = Keep(squaredNorms);
        NonNegative = nonNegative;
        Peers = peers;
        LabelCorrelations = Keep(design.Correlate(labels));
        LabelNorms = Rows.Norms(labels).Download();

        double unit = Math.Sqrt(LabelNorms.Average(norm => norm * norm) * Responses * Features / SquaredNorms.Total());
        WeightUnit = double.IsNormal(unit) ? unit : 1;
    }

    public IDesign Design { get; }

    public Tensor Labels { get; }

    public required UserUnits Units { get; init; }

    /// <summary>Null if only a squared loss will be used, for which the rows may have been compressed.</summary>
    public Examples? Examples { get; init; }

    /// <summary>What was subtracted from each response's labels, in the solver's units.</summary>
    public double[] LabelMeans { get; init; } = [];

    /// <summary>Null unless labels are missing, and the outputs still have their features in common units.</summary>
    public MissingLabels? Missing { get; init; }

    /// <summary>Where the features sit, if that is known.</summary>
    public ICosts? Geometry { get; init; }

    public RowLayout Rows => Design.Rows;

    public int Responses => Rows.Responses;

    /// <summary>
    /// How many consecutive responses have a barycenter and a pooled background in common. Peers are the tasks of one
    /// output or, in data with no task column, the outputs.
    /// </summary>
    public int Peers { get; }

    /// <summary>How many sets of <see cref="Peers"/> there are.</summary>
    public int PeerGroups => Responses / Peers;

    public int Features => Design.Features;

    public bool NonNegative { get; }

    /// <summary>How many parts θ has under MTW: θ⁺, and θ⁻ unless θ must not be negative.</summary>
    public int Signs => NonNegative ? 1 : 2;

    public ComputeContext Compute => Rows.Compute;

    /// <summary>‖x_j‖², [responses, features].</summary>
    public Tensor SquaredNorms { get; }

    /// <summary>Xᵀy, [responses, features].</summary>
    public Tensor LabelCorrelations { get; }

    /// <summary>‖y‖: the root mean square of each response's labels.</summary>
    public double[] LabelNorms { get; }

    /// <summary>
    /// The weight with which one typical feature would explain typical labels: the data's own unit for θ.
    /// </summary>
    public double WeightUnit { get; }

    /// <summary>
    /// The size of the gradient at each weight: how fast the loss falls as the weight leaves 0. That is the size of its
    /// correlation or, under non-negativity, the correlation's positive part.
    /// </summary>
    public Tensor GradientSizes(Tensor correlations) => NonNegative ? correlations.ClampMin(0.0) : correlations.abs();

    /// <summary>
    /// A cache of one costly item for each type, such as a background's basis. An equal key returns the same item, and
    /// a new key replaces it. The caller disposes what it gets.
    /// </summary>
    public T Cached<T>(object key, Func<T> make)
        where T : TensorOwner
    {
        Slot<TensorOwner> slot = _cache.TryGetValue(typeof(T), out var last)
            ? last.Item
            : Own(new Slot<TensorOwner>());
        if (!key.Equals(last.Key))
        {
            slot.Set(make());
            _cache[typeof(T)] = (key, slot);
        }

        slot.Value!.AddHolder();
        return (T)slot.Value;
    }

    /// <summary>
    /// Lets go of what <see cref="Cached"/> has kept, and so of any state that earlier fits have left in it.
    /// </summary>
    public void ClearCache()
    {
        foreach ((_, Slot<TensorOwner> item) in _cache.Values)
        {
            item.Dispose();
        }

        _cache.Clear();
    }

    /// <summary>Makes something that the design needs last as long as the problem, and go with it.</summary>
    public void TakeOver(IDisposable item) => Own(item);

    /// <summary>Views [..., responses, k] as [groups of peers, peers, k]. Any leading axis joins the groups.</summary>
    public Tensor ByPeers(Tensor byResponse) => byResponse.view(-1, Peers, byResponse.size(-1));

    public Tensor UploadWeights(double[] values) => Compute.Upload(values, Responses, Features);

    public Tensor UploadRows(double[] values) => Compute.Upload(values, Rows.Shape);
}

/// <summary>
/// What a <see cref="Problem"/> has folded away, for the losses that need it back. A row of the design is the user's
/// row times its root, so a score there is the user's score times that root.
/// </summary>
/// <param name="Roots">See <see cref="RowWeights.Roots"/>.</param>
/// <param name="Labels">
/// The labels, neither centred nor weighted, a row vector. A row of weight 0 has a harmless one.
/// </param>
/// <param name="Sizes">Each response's total example weight over the mean of those totals.</param>
/// <param name="Counts">
/// How many observations each response has: its rows, or their weights' sum if that is more.
/// </param>
/// <param name="HasIntercept">Whether the model has biases.</param>
internal sealed record Examples(Tensor Roots, Tensor Labels, double[] Sizes, double[] Counts, bool HasIntercept);
