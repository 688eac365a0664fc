using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>
/// <c>F(z) = Σ_r ‖z_r − y_r‖² / 2σ_r</c>. Its dual point is the residuals over σ, and its conjugate is
/// <c>G(ν) = Σ_r σ_r ‖ν_r‖² / 2 − ⟨ν, y⟩</c>. The best bias is the mean residual, which centring has already made 0.
/// </summary>
/// <param name="Noise">σ for each response, or null for 1.</param>
/// <param name="Threshold">
/// What the scores are lowered by. At ½, the sign of a Boolean label's score is its answer.
/// </param>
internal sealed record SquaredLossTerm(double[]? Noise = null, double Threshold = 0) : LossTerm
{
    public override bool IsQuadratic => true;

    public override double Shift => Threshold;

    public override RowLoss OfARow() => new HalfSquaredError();

    public override ILoss On(Problem problem) =>
        problem.Cached(this, () => new SquaredLoss(problem, Levels(problem.Responses), Threshold));

    public override LossTerm Towards(LossTerm other, double fraction)
    {
        var goal = (SquaredLossTerm)other;
        return (Noise ?? goal.Noise)?.Length is int responses
            ? this with
            {
                Noise =
                [
                    .. Levels(responses).Zip(goal.Levels(responses), (from, to) => from + (fraction * (to - from))),
                ],
            }
            : this;
    }

    private double[] Levels(int responses) => Noise ?? [.. Enumerable.Repeat(1.0, responses)];

    /// <summary>Both Hessians are the same everywhere, so the loss stands for them too.</summary>
    private sealed class SquaredLoss : TensorOwner, ILoss, ILossHessian, IConjugateHessian
    {
        private readonly Problem _problem;
        private readonly double _threshold;

        // σ and 1 / σ, which broadcast against a row vector.
        private readonly Tensor _noise;
        private readonly Tensor _precision;

        public SquaredLoss(Problem problem, double[] noise, double threshold)
        {
            using var scope = NewDisposeScope();
            Tensor levels = problem.Compute.Upload(noise, problem.Responses, 1);
            _problem = problem;
            _threshold = threshold;
            CurvatureBounds = Keep(levels.reciprocal());
            (_noise, _precision) = (Keep(problem.Rows.PerRow(levels)), Keep(problem.Rows.PerRow(CurvatureBounds)));
            Roots = Array.TrueForAll(noise, level => level == 1) ? null : Keep(_precision.sqrt());
            double value = problem.LabelNorms.Zip(noise, (norm, level) => norm * norm / (2 * level)).Sum();
            ValueAtZero = value > 0 ? value : 1;
        }

        public double ValueAtZero { get; }

        public bool SeparatesResponses => true;

        public bool IsQuadratic => true;

        public bool HasBoundedDual => false;

        public Tensor CurvatureBounds { get; }

        public Tensor? Roots { get; }

        public Tensor Values(Tensor scores) =>
            _problem
                .Rows.SumByResponse((_problem.Labels - scores).Squared())
                .mul_(CurvatureBounds)
                .MultiplyInPlace(0.5);

        public Tensor DualAt(Tensor scores) => (_problem.Labels - scores).mul_(_precision);

        public Tensor CorrelationsAtZero() => _problem.LabelCorrelations * CurvatureBounds;

        public ILossHessian HessianAt(Tensor scores) => this;

        public LossOffsets OffsetsAt(double[] scores) =>
            new(Array.ConvertAll(_problem.LabelMeans, mean => mean - _threshold));

        public double Conjugate(Tensor dual) => -dual.Inner(_problem.Labels.PlusProduct(dual, _noise, -0.5));

        public Tensor ScoresAt(Tensor dual) => _problem.Labels.PlusProduct(dual, _noise, -1);

        public IConjugateHessian ConjugateHessianAt(Tensor dual) => this;

        public Tensor Move(Tensor dual, Tensor direction, double step) => dual.Plus(direction, step);

        // As one square, the gap keeps its digits where its three terms would cancel.
        public double Gap(Tensor scores, Tensor dual)
        {
            Tensor mismatch = (scores - _problem.Labels).AddProductInPlace(dual, _noise);
            return mismatch.Inner(mismatch * _precision) / 2;
        }

        public Tensor Multiply(Tensor direction) => direction * _precision;

        public Tensor MultiplyWithinResponses(Tensor direction) => Multiply(direction);

        public Tensor Gram(IDesign design, int first = 0) => design.Gram(_precision, first);

        public void AddProduct(Tensor direction, Tensor sum) => sum.AddProductInPlace(_noise, direction);

        public Tensor Whiten(Tensor gradient) => Roots is null ? gradient : gradient * Roots;

        public Tensor Unwhiten(Tensor whitened) => Whiten(whitened);
    }
}
