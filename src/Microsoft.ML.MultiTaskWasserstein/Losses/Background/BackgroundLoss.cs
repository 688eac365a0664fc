using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses.Background;

/// <summary>
/// A loss ℓ with a dense background: <c>F(z) = min over V of ℓ(z + ZV) + ½ VᵀΛV</c>. Z is the
/// <see cref="BackgroundBasis"/>, with a column of ones if the biases are pooled, and Λ the
/// <see cref="BackgroundPrior"/>.
/// <para>
/// Each evaluation finds V by Newton's method, from the V before. The conjugate needs no such search: it is that of ℓ
/// plus <c>½ νᵀKν</c>, where <c>K = ZΛ⁻¹Zᵀ</c>.
/// </para>
/// </summary>
internal sealed class BackgroundLoss : TensorOwner, ILoss
{
    private const int MostSteps = 100;
    private const int MostHalvings = 30;

    /// <summary>The search's own duality gap, over the zero model's loss, below which nothing can be gained.</summary>
    private const double Tolerance = 1e-18;

    private readonly Problem _problem;
    private readonly ILoss _inner;
    private readonly BackgroundBasis _basis;
    private readonly BackgroundPrior _prior;
    private readonly IDesign _design;

    // The last scores z, their best V, and z + ZV.
    private readonly Tensor _scores;
    private readonly Tensor _coefficients;
    private readonly Tensor _totals;

    // Made once, if ℓ has the same Hessian everywhere.
    private BackgroundSystem? _fixedSystem;

    public BackgroundLoss(Problem problem, BackgroundLossTerm term)
    {
        using var scope = NewDisposeScope();
        (_problem, _basis) = (problem, Own(BackgroundBasis.Of(problem, term.Smoothing)));
        bool withBias = term.Pooling is not null && problem.Examples!.HasIntercept;
        _inner = Own((term.Pooling is null ? term.Inner : term.Inner.WithoutBiases()).On(problem));
        _prior = Own(new BackgroundPrior(problem, term, _basis.Size, withBias));
        _design = _basis.Design(withBias);
        KeepAll(_design.Tensors);
        _coefficients = Keep(problem.Compute.Zeros(problem.Responses, _design.Features));
        (_scores, _totals) = (Keep(empty_like(problem.Labels).Fill(double.NaN)), Keep(empty_like(problem.Labels)));
    }

    public double ValueAtZero => _inner.ValueAtZero;

    public bool SeparatesResponses => _inner.SeparatesResponses && _prior.Common is null;

    public bool IsQuadratic => false;

    public bool HasBoundedDual => _inner.HasBoundedDual;

    public Tensor CurvatureBounds => _inner.CurvatureBounds;

    public Tensor Values(Tensor scores) =>
        _inner.Values(WithBackground(scores)).AddInPlace(_prior.Values(_coefficients));

    public Tensor DualAt(Tensor scores) => _inner.DualAt(WithBackground(scores));

    public Tensor CorrelationsAtZero() => _problem.Design.Correlate(DualAt(zeros_like(_scores)));

    public ILossHessian HessianAt(Tensor scores)
    {
        ILossHessian inner = _inner.HessianAt(WithBackground(scores));
        return new BackgroundHessian(inner, _design, _prior, SystemOf(inner));
    }

    public LossOffsets OffsetsAt(double[] scores)
    {
        double[] biases = _inner.OffsetsAt(WithBackground(_problem.UploadRows(scores)).Download()).Biases;
        double[] pooled =
            _design.Features > _basis.Size
                ? _coefficients.select(1, _basis.Size).Download()
                : new double[biases.Length];
        return new(
            [.. biases.Zip(pooled, (bias, further) => bias + further)],
            _basis.ToWeights(_coefficients.narrow(1, 0, _basis.Size)).Download()
        );
    }

    public double Conjugate(Tensor dual)
    {
        Tensor correlations = _design.Correlate(dual);
        return _inner.Conjugate(dual) + (correlations.Inner(_prior.Solve(correlations)) / 2);
    }

    public Tensor ScoresAt(Tensor dual) =>
        _inner.ScoresAt(dual).sub_(_design.Predict(_prior.Solve(_design.Correlate(dual))));

    public IConjugateHessian ConjugateHessianAt(Tensor dual) =>
        new BackgroundConjugateHessian(_inner.ConjugateHessianAt(dual), _design, _prior);

    public Tensor Move(Tensor dual, Tensor direction, double step) => _inner.Move(dual, direction, step);

    public double Gap(Tensor scores, Tensor dual) =>
        _inner.Gap(WithBackground(scores), dual)
        + _prior.Values(_coefficients - _prior.Solve(_design.Correlate(dual))).Total();

    private BackgroundSystem SystemOf(ILossHessian hessian)
    {
        BackgroundSystem system = _fixedSystem
            ?? new(_design, _basis.IsOrthogonal ? _basis.Variances : null, _prior, hessian);
        if (_inner.IsQuadratic && _fixedSystem is null)
        {
            _fixedSystem = system;
            KeepAll(system.Tensors);
        }

        return system;
    }

    /// <summary>z + ZV at the best V, which is left in <see cref="_coefficients"/>.</summary>
    private Tensor WithBackground(Tensor scores)
    {
        using var scope = NewDisposeScope();
        if (_scores.IsSameAs(scores))
        {
            return _totals;
        }

        _totals.copy_(_design.Predict(_coefficients).AddInPlace(_scores.copy_(scores)));
        double value = ValueOf(_totals, _coefficients);
        double lastGap = double.PositiveInfinity;
        for (int count = 0; count < MostSteps && double.IsFinite(value); count++)
        {
            using var round = NewDisposeScope();
            Tensor downhill = _design.Correlate(_inner.DualAt(_totals)).sub_(_prior.Multiply(_coefficients));
            double gap = downhill.Inner(_prior.Solve(downhill)) / (2 * ValueAtZero);
            if (gap <= Tolerance || gap >= lastGap)
            {
                break;
            }

            // Far from the optimum a rough direction will do.
            Tensor step = SystemOf(_inner.HessianAt(_totals))
                .Solve(downhill, _inner.IsQuadratic ? 1e-8 : Math.Clamp(Math.Sqrt(gap), 1e-4, 0.1));
            double before = value;
            value = Descend(step, value);

            // Once rounding hides the value's fall, only the gap can tell whether steps still help.
            lastGap = before - value < 1e-14 * ValueAtZero ? gap / 2 : double.PositiveInfinity;
        }

        return _totals;
    }

    /// <summary>Takes a step, halved until it is no worse, and returns the new value.</summary>
    private double Descend(Tensor step, double value)
    {
        for (int halvings = 0; halvings < MostHalvings; halvings++, step.MultiplyInPlace(0.5))
        {
            Tensor coefficients = _coefficients.Plus(step);
            Tensor totals = _design.Predict(coefficients).AddInPlace(_scores);
            if (ValueOf(totals, coefficients) is var lower && lower <= value + (1e-15 * ValueAtZero))
            {
                _coefficients.copy_(coefficients);
                _totals.copy_(totals);
                return lower;
            }
        }

        return value;
    }

    private double ValueOf(Tensor totals, Tensor coefficients) =>
        _inner.Values(totals).AddInPlace(_prior.Values(coefficients)).Total();
}
