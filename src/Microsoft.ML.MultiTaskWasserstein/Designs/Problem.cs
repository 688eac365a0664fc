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
    private readonly Dictionary<Type, (object Key, Slot<TensorOwner> Item)> _shared = [];

    /// <param name="design">X, whose tensors the problem takes over.</param>
    /// <param name="targets">y, a row vector, which it takes over too.</param>
    /// <param name="nonNegative">Whether θ must not be negative.</param>
    /// <param name="examples">
    /// The rows as they were given, if they are kept. Their tensors are taken over as well.
    /// </param>
    public Problem(IDesign design, Tensor targets, bool nonNegative, Examples? examples = null)
    {
        using var scope = NewDisposeScope();
        foreach (Tensor tensor in design.Tensors)
        {
            Keep(tensor);
        }

        (Design, Targets, NonNegative) = (design, Keep(targets), nonNegative);
        Examples = examples is null
            ? null
            : examples with
            {
                Roots = Keep(examples.Roots),
                Labels = Keep(examples.Labels),
            };
        SquaredNorms = Keep(design.SquaredNorms().expand(Tasks, -1).contiguous());
        TargetCorrelations = Keep(design.Correlate(targets));
        TargetNorms = Rows.Norms(targets).Download();

        double unit = Math.Sqrt(TargetNorms.Average(norm => norm * norm) * Tasks * Features / SquaredNorms.Total());
        WeightUnit = double.IsNormal(unit) ? unit : 1;
    }

    public IDesign Design { get; }

    public Tensor Targets { get; }

    /// <summary>Null if only a squared loss will be used, for which the rows may have been compressed.</summary>
    public Examples? Examples { get; }

    /// <summary>Where the features sit, if that is known.</summary>
    public ICosts? Geometry { get; init; }

    public RowLayout Rows => Design.Rows;

    public int Tasks => Rows.Tasks;

    public int Features => Design.Features;

    public bool NonNegative { get; }

    /// <summary>How many parts θ has under MTW: θ⁺, and θ⁻ unless θ must not be negative.</summary>
    public int Signs => NonNegative ? 1 : 2;

    public ComputeContext Compute => Rows.Compute;

    /// <summary>‖x_tj‖², [tasks, features].</summary>
    public Tensor SquaredNorms { get; }

    /// <summary>Xᵀy, [tasks, features].</summary>
    public Tensor TargetCorrelations { get; }

    /// <summary>‖y_t‖: the root mean square of each task's labels.</summary>
    public double[] TargetNorms { get; }

    /// <summary>
    /// The weight with which one typical feature would explain typical labels: the data's own unit for θ.
    /// </summary>
    public double WeightUnit { get; }

    /// <summary>
    /// The pull on each weight: how fast the loss falls as the weight leaves 0. That is the size of its correlation or,
    /// under non-negativity, the correlation's positive part.
    /// </summary>
    public Tensor Pulls(Tensor correlations) => NonNegative ? correlations.ClampMin(0.0) : correlations.abs();

    /// <summary>
    /// Something costly that follows from the problem and a key, for the caller to dispose. The last one of each type
    /// is kept, and handed out again for an equal key.
    /// </summary>
    public T Share<T>(object key, Func<T> make)
        where T : TensorOwner
    {
        Slot<TensorOwner> slot = _shared.TryGetValue(typeof(T), out var last)
            ? last.Item
            : Own(new Slot<TensorOwner>());
        if (!key.Equals(last.Key))
        {
            slot.Set(make());
            _shared[typeof(T)] = (key, slot);
        }

        slot.Value!.AddHolder();
        return (T)slot.Value;
    }

    /// <summary>
    /// Lets go of what <see cref="Share"/> has kept, and so of any state that earlier fits have left in it.
    /// </summary>
    public void ForgetShared()
    {
        foreach ((_, Slot<TensorOwner> item) in _shared.Values)
        {
            item.Dispose();
        }

        _shared.Clear();
    }

    public Tensor UploadWeights(double[] values) => Compute.Upload(values, Tasks, Features);

    public Tensor UploadRows(double[] values) => Compute.Upload(values, Rows.Shape);
}
