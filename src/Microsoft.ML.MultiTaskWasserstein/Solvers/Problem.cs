using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The losses <c>½‖X_t θ_t − y_t‖²</c>. Intercepts, example weights and standardising are already folded into X and y.</summary>
internal sealed class Problem : TensorOwner
{
    /// <param name="columns">X, [1 or tasks, features, rows].</param>
    /// <param name="targets">y, [tasks, rows].</param>
    /// <param name="nonNegative">Whether θ must not be negative.</param>
    /// <param name="compute">Where the tensors are.</param>
    public Problem(Tensor columns, Tensor targets, bool nonNegative, ComputeContext compute)
    {
        using var scope = NewDisposeScope();
        Design = new(Keep(columns), compute);
        (Targets, Tasks, NonNegative) = (Keep(targets), (int)targets.size(0), nonNegative);
        SquaredNorms = Keep(columns.Norms(2).squeeze(2).Squared().expand(Tasks, -1).contiguous());
        TargetCorrelations = Keep(Design.Correlate(targets));
        TargetNorms = targets.Norms(1).Download();

        double unit = Math.Sqrt(TargetNorms.Average(norm => norm * norm) * Tasks * Features / SquaredNorms.Total());
        WeightUnit = double.IsNormal(unit) ? unit : 1;
    }

    public Design Design { get; }

    public Tensor Targets { get; }

    public int Tasks { get; }

    public int Features => Design.Features;

    public int Rows => Design.Rows;

    public bool NonNegative { get; }

    /// <summary>How many parts θ has under MTW: θ⁺, and θ⁻ unless it must not be negative.</summary>
    public int Signs => NonNegative ? 1 : 2;

    public ComputeContext Compute => Design.Compute;

    /// <summary>‖x_tj‖², [tasks, features].</summary>
    public Tensor SquaredNorms { get; }

    /// <summary>Xᵀy, [tasks, features].</summary>
    public Tensor TargetCorrelations { get; }

    /// <summary>‖y_t‖: the root mean square of each task's labels.</summary>
    public double[] TargetNorms { get; }

    /// <summary>The weight with which one typical feature would explain typical labels: the data's own unit for θ.</summary>
    public double WeightUnit { get; }

    /// <summary>How hard correlations pull weights away from 0: only the positive ones count under non-negativity.</summary>
    public Tensor Pull(Tensor correlations) => NonNegative ? correlations.AtLeast(0.0) : correlations.abs();
}
