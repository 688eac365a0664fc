using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// The data of a fit as solvers see them: the design X and the labels y. Intercepts, example weights and standardising
/// are already folded into both.
/// </summary>
internal sealed class Problem : TensorOwner
{
    /// <param name="design">X, whose tensors the problem takes over.</param>
    /// <param name="targets">y, a row vector, which it takes over too.</param>
    /// <param name="nonNegative">Whether θ must not be negative.</param>
    public Problem(IDesign design, Tensor targets, bool nonNegative)
    {
        using var scope = NewDisposeScope();
        foreach (Tensor tensor in design.Tensors)
        {
            Keep(tensor);
        }

        (Design, Targets, NonNegative) = (design, Keep(targets), nonNegative);
        SquaredNorms = Keep(design.SquaredNorms().expand(Tasks, -1).contiguous());
        TargetCorrelations = Keep(design.Correlate(targets));
        TargetNorms = Rows.Norms(targets).Download();

        double unit = Math.Sqrt(TargetNorms.Average(norm => norm * norm) * Tasks * Features / SquaredNorms.Total());
        WeightUnit = double.IsNormal(unit) ? unit : 1;
    }

    public IDesign Design { get; }

    public Tensor Targets { get; }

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

    public Tensor UploadWeights(double[] values) => Compute.Upload(values, Tasks, Features);

    public Tensor UploadRows(double[] values) => Compute.Upload(values, Rows.Shape);
}
