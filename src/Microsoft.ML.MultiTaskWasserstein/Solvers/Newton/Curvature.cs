using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The Hessian <c>σI + X G Xᵀ</c> at a point, as an operator; G is the derivative of the weights by the correlations.
/// Its tensors live in the dispose scope that it was made in.
/// </summary>
internal sealed class Curvature
{
    /// <summary>A feature that adds less than this times the wanted accuracy to the Hessian, beside the identity's 1, is left out of products.</summary>
    private const double Negligible = 0.2;

    /// <summary>A design smaller than this many entries is not worth narrowing.</summary>
    private const long SmallDesign = 100_000;

    private readonly Design _design;
    private readonly Tensor? _features;
    private readonly Tensor _signedInverseSlack;
    private readonly Tensor _coupledMass;

    /// <param name="point">Where the Hessian is taken.</param>
    /// <param name="accuracy">The relative residual that a system with it will be solved to.</param>
    public Curvature(DualPoint point, double accuracy)
    {
        WassersteinDual dual = point.Dual;
        Problem problem = dual.Problem;
        Point = point;
        Coupling = (1 - dual.Kappa) / dual.Softness;
        _signedInverseSlack = dual.Signs / point.Slack;
        _coupledMass = point.Received.Times(Coupling);
        GrowthWeights = point.Overshoot is null
            ? point.TaskFractions
            : point.Overshoot.Plus(1).reciprocal_().Add(-dual.Kappa).Scale(1 / (1 - dual.Kappa)) * point.TaskFractions;
        Diagonal = (point.Parts * point.Slack).Scale(1 / (dual.Softness * (1 - dual.Kappa)));
        Leverage = _signedInverseSlack.Squared().mul_(problem.SquaredNorms).div_(dual.Noise);
        SourceImportance = Diagonal * Leverage;

        _design = problem.Design;
        if (!_design.IsShared && _design.Columns.NumberOfElements > SmallDesign)
        {
            Tensor importance = SourceImportance.sum(dim: 0);
            int count = Math.Max(1, importance.IsAbove(Negligible * accuracy).LongestCount());
            if (count < problem.Features / 2)
            {
                _features = importance.topk(count, 1, sorted: false).indexes;
                _design = _design.Select(_features);
            }
        }

        double designWork = Math.Max(16.0 * _design.Columns.NumberOfElements, 2.0 * problem.Tasks * _design.Features * problem.Rows);
        Work = 4e6 + (2 * designWork) + (2 * point.Shares.Work) + (150.0 * Diagonal.NumberOfElements);
    }

    public DualPoint Point { get; }

    /// <summary>(1−κ) / (αε): how strongly the sources of one barycenter feature are tied to each other.</summary>
    public double Coupling { get; }

    /// <summary>How much each task's gain makes a barycenter feature grow: its fraction of the mass, and less above the ceiling.</summary>
    public Tensor GrowthWeights { get; }

    /// <summary>The plans' marginals times <c>1/(αε) + 1/(αγ)</c>: G without its ties, for features divided by their slack.</summary>
    public Tensor Diagonal { get; }

    /// <summary>The squared norm of each feature, divided by its squared slack and its task's noise level.</summary>
    public Tensor Leverage { get; }

    /// <summary>The most that each task's feature adds to the Hessian, beside the identity's 1.</summary>
    public Tensor SourceImportance { get; }

    /// <summary>Roughly how many floating-point operations one product takes as long as.</summary>
    public double Work { get; }

    /// <summary>The same bound for each barycenter feature, [signs, features].</summary>
    public Tensor TargetImportance() => Point.Average(Leverage).mul_(_coupledMass).sum(1);

    public Tensor Multiply(Tensor direction)
    {
        using var scope = NewDisposeScope();
        Tensor correlations = _design.Correlate(direction);
        if (_features is not null)
        {
            correlations = zeros_like(Point.Correlations).scatter_(1, _features, correlations);
        }

        // A source gains by its own change, loses to its rivals for a target, and follows the target's growth over all tasks.
        Tensor changes = correlations * _signedInverseSlack, averages = Point.Average(changes);
        Tensor growth = (averages * GrowthWeights).sum(1, keepdim: true);
        Tensor spread = Point.Spread((growth - averages).mul_(_coupledMass));
        Tensor weights = spread.AddProduct(Diagonal, changes).mul_(_signedInverseSlack).sum(dim: 0);
        Tensor product = _design.Predict(_features is null ? weights : weights.gather(1, _features));
        return product.AddProduct(Point.Dual.Noise, direction).MoveToOuterDisposeScope();
    }
}
