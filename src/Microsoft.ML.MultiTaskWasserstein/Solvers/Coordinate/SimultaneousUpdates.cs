using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// What stands for a sweep on tensors, where an operation for each feature would be all launches. Every coordinate
/// takes its update at once. Correlated columns would then overshoot together, so each curvature is multiplied by the
/// largest eigenvalue λ of their correlation matrix. Momentum wins back the short steps in about √λ of them: this is
/// Beck and Teboulle's FISTA, started from rest, which never ends above where it began.
/// </summary>
internal sealed class SimultaneousUpdates : TensorOwner
{
    private const int PowerSteps = 6;
    private const int FewestSteps = 6;
    private const int MostSteps = 40;

    /// <summary>
    /// The factor on the estimate of λ, since a Rayleigh quotient is always below the largest eigenvalue.
    /// </summary>
    private const double Safety = 1.1;

    private readonly IDesign _design;
    private readonly Tensor _rowBounds;
    private readonly bool _separatesResponses;

    // h ‖x‖², [responses or 1, features], and λ, [responses or 1, 1].
    private readonly Tensor _curvatures;
    private readonly Tensor _eigenvalues;

    /// <param name="design">X.</param>
    /// <param name="curvatures">Of each coordinate alone, [responses, features].</param>
    /// <param name="rowBounds">h, which broadcasts against a row vector.</param>
    /// <param name="separatesResponses">Whether the responses may take steps of different lengths.</param>
    public SimultaneousUpdates(IDesign design, Tensor curvatures, Tensor rowBounds, bool separatesResponses)
    {
        using var scope = NewDisposeScope();
        (_design, _rowBounds, _separatesResponses) = (design, rowBounds, separatesResponses);
        _curvatures = Keep(separatesResponses ? curvatures.alias() : curvatures.amax([0], keepdim: true));
        Tensor inverse = _curvatures.reciprocal().nan_to_num(0, 0, 0);
        var random = new Random(0);
        Tensor vector = design
            .Rows.Compute.Upload(
                [.. Enumerable.Range(0, design.Features).Select(_ => random.NextDouble() - 0.25)],
                1,
                design.Features
            )
            .mul(inverse.sqrt())
            .expand(curvatures.shape)
            .contiguous();
        for (int step = 0; step < PowerSteps; step++)
        {
            vector = design.Correlate(design.Predict(vector).mul_(rowBounds)).mul_(inverse);
        }

        _eigenvalues = Keep(Stiffness(vector, design.Predict(vector)).MultiplyInPlace(Safety).ClampMinInPlace(1));
        Steps = Math.Clamp((int)(3 * Math.Sqrt(_eigenvalues.Largest())), FewestSteps, MostSteps);
    }

    /// <summary>How many updates one <see cref="Run"/> makes.</summary>
    public int Steps { get; }

    /// <summary>Improves the weights, and keeps their dual point up to date. Both change in place.</summary>
    public void Run(ICoordinateRule rule, Tensor weights, Tensor dual)
    {
        using var scope = NewDisposeScope();
        Tensor curvatures = _curvatures * _eigenvalues;
        Tensor inverse = curvatures.reciprocal().nan_to_num(0, 0, 0);
        Func<Tensor, Tensor> update = rule.Proximal(curvatures);

        // ν is linear in the weights, and this is its value where they are 0.
        Tensor dualAtZero = dual.PlusProduct(_design.Predict(weights), _rowBounds);
        Tensor before = weights.clone();
        (Tensor present, Tensor ahead) = (weights.clone(), weights.clone());
        for (int step = 0; step < Steps; step++)
        {
            using var inner = NewDisposeScope();
            inner.Attach([present, ahead]);
            Tensor correlations = _design.Correlate(dualAtZero.PlusProduct(_design.Predict(ahead), _rowBounds, -1));
            Tensor next = update(ahead.AddProductInPlace(correlations, inverse));
            (present, ahead) = inner.MoveToOuter(next, next.Plus(next - present, step / (step + 3.0)));
        }

        weights.copy_(present);

        // If λ was too low after all, the move is along the direction that shows it.
        Tensor move = weights - before;
        Tensor scoreChange = _design.Predict(move);
        dual.AddProductInPlace(scoreChange, _rowBounds, -1);
        _eigenvalues.copy_(maximum(_eigenvalues, Stiffness(move, scoreChange).MultiplyInPlace(Safety)));
    }

    /// <summary>
    /// The Rayleigh quotient of a direction, which is at most λ: its curvature over its coordinates' own.
    /// </summary>
    private Tensor Stiffness(Tensor direction, Tensor scores)
    {
        Tensor ratios = _design
            .Rows.SumByResponse(scores.Squared().mul_(_rowBounds))
            .div_(direction.Squared().mul_(_curvatures).sum(1, keepdim: true))
            .nan_to_num(0, 0, 0);
        return _separatesResponses ? ratios : ratios.amax([0], keepdim: true);
    }
}
