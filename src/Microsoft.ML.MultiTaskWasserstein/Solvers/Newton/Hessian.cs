using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Newton;

/// <summary>
/// The Hessian of a <see cref="WassersteinDual"/> at a point, as an operator on row vectors: <c>∇²G + X J Xᵀ</c>, where
/// J is the derivative of the weights by the correlations. The importance of an origin or destination is the most that
/// it can add to an eigenvalue, on the scale where the loss's own part is 1. The tensors live in the dispose scope that
/// they were made in.
/// </summary>
internal sealed class Hessian
{
    /// <summary>A feature whose importance is below this times the wanted accuracy is left out of products.</summary>
    private const double Negligible = 0.2;

    private readonly IDesign _design;
    private readonly Tensor? _features;
    private readonly Tensor _signedInverseSlack;
    private readonly Tensor _coupledMass;

    /// <param name="point">Where the Hessian is taken.</param>
    /// <param name="accuracy">The relative residual that a system with it will be solved to.</param>
    public Hessian(DualPoint point, double accuracy)
    {
        WassersteinDual function = point.Function;
        Problem problem = function.Problem;
        (Point, Loss) = (point, function.Loss.ConjugateHessianAt(point.Dual));
        Coupling = (1 - function.Penalty.Kappa) / function.Penalty.Softness;
        _signedInverseSlack = function.Signs / point.Slack;
        _coupledMass = point.Received.Times(Coupling);
        GrowthWeights = point.Overshoot is null
            ? point.TaskFractions
            : point
                .Overshoot.Plus(1)
                .reciprocal_()
                .AddInPlace(-function.Penalty.Kappa)
                .MultiplyInPlace(1 / (1 - function.Penalty.Kappa)) * point.TaskFractions;
        Diagonal = (point.Parts * point.Slack).MultiplyInPlace(
            1 / (function.Penalty.Softness * (1 - function.Penalty.Kappa))
        );
        Leverage = _signedInverseSlack.Squared().mul_(problem.SquaredNorms).mul_(function.Loss.CurvatureBounds);
        OriginImportance = Diagonal * Leverage;

        _design = problem.Design;
        if (
            _design.Matrices == problem.Responses
            && problem.Responses > 1
            && _design.Entries > WorkCosts.Newton.DesignWorthNarrowing
        )
        {
            Tensor importance = OriginImportance.sum(dim: 0);
            int count = Math.Max(1, importance.IsAbove(Negligible * accuracy).MaxCountPerRow());
            if (count < problem.Features / 2)
            {
                _features = importance.topk(count, 1, sorted: false).indexes;
                _design = _design.Select(_features);
            }
        }

        HostWork =
            WorkCosts.Newton.HessianCalls
            + (2 * _design.ProductWork())
            + (2 * point.Softmax.Work)
            + (WorkCosts.Newton.HessianWeight * Diagonal.NumberOfElements);
        Work = HostWork + ((problem.Compute.CallFactor - 1) * WorkCosts.Newton.HessianCalls);
    }

    public DualPoint Point { get; }

    /// <summary>∇²G.</summary>
    public IConjugateHessian Loss { get; }

    /// <summary>(1−κ) / (αε): how strongly the origins of one barycenter feature are tied to each other.</summary>
    public double Coupling { get; }

    /// <summary>
    /// How much each task's gain makes a barycenter feature grow: its fraction of the mass, and less above the ceiling.
    /// </summary>
    public Tensor GrowthWeights { get; }

    /// <summary>
    /// The plans' marginals times <c>1/(αε) + 1/(αγ)</c>: J without the ties between origins, for features divided by
    /// their slack.
    /// </summary>
    public Tensor Diagonal { get; }

    /// <summary>Each origin's squared norm over its squared slack, times its task's curvature bound.</summary>
    public Tensor Leverage { get; }

    /// <summary>[signs, responses, features].</summary>
    public Tensor OriginImportance { get; }

    /// <summary>The <see cref="WorkCosts"/> of one product.</summary>
    public double Work { get; }

    /// <summary>The same with its calls at a CPU's cost, as a search's budget counts them.</summary>
    public double HostWork { get; }

    /// <summary>[barycenters, features].</summary>
    public Tensor DestinationImportance() => Point.Average(Leverage).mul_(_coupledMass).sum(1);

    public Tensor Multiply(Tensor direction)
    {
        using var scope = NewDisposeScope();
        Tensor correlations = _design.Correlate(direction);
        if (_features is not null)
        {
            correlations = zeros_like(Point.Correlations).scatter_(1, _features, correlations);
        }

        // An origin gains by its own change, loses to its rivals for a destination, and follows the destination's
        // growth over all tasks.
        Tensor changes = correlations * _signedInverseSlack;
        Tensor averages = Point.Average(changes);
        Tensor growth = (averages * GrowthWeights).sum(1, keepdim: true);
        Tensor spread = Point.Spread((growth - averages).mul_(_coupledMass));
        Tensor weights = spread.AddProductInPlace(Diagonal, changes).mul_(_signedInverseSlack).sum(dim: 0);
        Tensor product = _design.Predict(_features is null ? weights : weights.gather(1, _features));
        Loss.AddProduct(direction, product);
        return product.MoveToOuterDisposeScope();
    }
}
