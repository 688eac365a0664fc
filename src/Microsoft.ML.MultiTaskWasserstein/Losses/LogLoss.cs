using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>
/// The log-loss <c>F(z) = −Σ_i u_i² Σ_k y_ik log p_ik</c>, at the best biases b. Here u_i² is row i's share of its
/// task's weight, k runs over the <see cref="Outcomes"/>, and p comes from the logits <c>z / u + b</c>.
/// <para>
/// A dual point is <c>ν = u (y − P)</c> for some probabilities P, and the conjugate is their negated entropy,
/// <c>G(ν) = Σ u² P log P</c>. The gap is the mean divergence KL(P ‖ p). Free biases add the condition Σ_i u_i ν_i = 0
/// in each task, which the best biases meet and shrinking ν keeps.
/// </para>
/// </summary>
internal sealed class LogLoss : TensorOwner, ILoss
{
    private const int MostBiasSteps = 100;

    /// <summary>After a Newton step this short, the biases are right to its square.</summary>
    private const double FinalBiasStep = 1e-6;

    /// <summary>A probability that is negative by less than this is taken for a rounded 0.</summary>
    private const double Rounding = 1e-12;

    /// <summary>The share of itself that a probability may fall to along a straight line.</summary>
    private const double StraightDownTo = 0.2;

    private readonly Problem _problem;
    private readonly Outcomes _outcomes;
    private readonly bool _fitsBiases;

    // Row vectors: u, 1 / u (0 where u is) and u². The labels are over the outcomes.
    private readonly Tensor _roots;
    private readonly Tensor _inverseRoots;
    private readonly Tensor _shares;
    private readonly Tensor _labels;

    // Where the search for the biases starts, [tasks, 1]: those of the last scores that were any good.
    private readonly Tensor _startingBiases;
    private readonly Slot<Evaluation> _last;

    public LogLoss(Problem problem, bool isMultinomial, bool fitsBiases)
    {
        using var scope = NewDisposeScope();
        Examples examples = problem.Examples!;
        (_problem, _outcomes, _fitsBiases, _roots) = (
            problem,
            new(isMultinomial),
            fitsBiases && examples.HasIntercept,
            examples.Roots
        );
        (_inverseRoots, _shares) = (Keep(_roots.reciprocal().nan_to_num(0, 0, 0)), Keep(_roots.Squared()));
        _labels = Keep(_outcomes.Complete(_fitsBiases ? WithEveryOutcome(examples.Labels) : examples.Labels));
        CurvatureBounds = Keep(problem.Compute.Empty(problem.Tasks, 1).Fill(isMultinomial ? 0.5 : 0.25));
        Tensor frequencies = problem.Rows.SumByTask(_labels * _shares);
        _startingBiases = Keep(
            _outcomes.Logits(frequencies.log_()).nan_to_num(0, 0, 0).MultiplyInPlace(_fitsBiases ? 1 : 0)
        );
        _last = Own(new Slot<Evaluation>());
        double value = Values(zeros_like(_roots)).Total();
        ValueAtZero = value > 0 ? value : 1;
    }

    public double ValueAtZero { get; }

    public bool SeparatesTasks => !_outcomes.IsMultinomial;

    public bool MeetsItsBounds => false;

    public bool HasBoundedDual => true;

    public Tensor CurvatureBounds { get; }

    public Tensor Values(Tensor scores) => At(scores).Values.clone();

    public Tensor DualAt(Tensor scores) => _outcomes.Residuals(_labels, At(scores).Probabilities).mul_(_roots);

    public Tensor CorrelationsAtZero() => _problem.Design.Correlate(DualAt(zeros_like(_roots)));

    public ILossHessian HessianAt(Tensor scores) => HessianOf(At(scores).Probabilities.alias());

    public LossOffsets OffsetsAt(Tensor scores) => new(At(scores).Biases.Download());

    public double Conjugate(Tensor dual) => Divergence(dual, null);

    public Tensor ScoresAt(Tensor dual) => _outcomes.Logits(Floored(ProbabilitiesOf(dual)).log_()) * _roots;

    public IConjugateHessian ConjugateHessianAt(Tensor dual) => HessianOf(Floored(ProbabilitiesOf(dual)));

    /// <summary>
    /// The move is straight, which the penalty's walls need, until a probability has lost most of itself. From there
    /// that one falls only as the inverse of the step, so it stays positive and the dual goes on feeling it.
    /// </summary>
    public Tensor Move(Tensor dual, Tensor direction, double step)
    {
        Tensor probabilities = Floored(ProbabilitiesOf(dual));
        Tensor straight = _outcomes
            .Changes(direction * _inverseRoots)
            .div_(probabilities)
            .MultiplyInPlace(-step)
            .AddInPlace(1.0);
        Tensor bent = straight
            .Times(-1)
            .AddInPlace(2 * StraightDownTo)
            .reciprocal_()
            .MultiplyInPlace(StraightDownTo * StraightDownTo);
        Tensor logits = _outcomes.Logits(
            where(straight.IsBelow(StraightDownTo), bent, straight).mul_(probabilities).log_()
        );
        return _outcomes.Residuals(_labels, FitBiases(logits, zeros_like(_startingBiases)).Probabilities).mul_(_roots);
    }

    public double Gap(Tensor scores, Tensor dual) => Math.Max(0, Divergence(dual, At(scores).LogProbabilities));

    private static Tensor Floored(Tensor probabilities) =>
        probabilities.ClampMinInPlace(Math.Exp(Outcomes.SmallestLog));

    private LogLossHessian HessianOf(Tensor probabilities) =>
        new(_problem.Rows, probabilities, _outcomes.IsMultinomial, _fitsBiases ? _roots : null);

    private Tensor ProbabilitiesOf(Tensor dual) => _labels - _outcomes.Changes(dual * _inverseRoots);

    /// <summary>
    /// <c>Σ u² P (log P − reference)</c>, which is infinite if the dual point stands for no probabilities.
    /// </summary>
    private double Divergence(Tensor dual, Tensor? reference)
    {
        using var scope = NewDisposeScope();
        Tensor probabilities = ProbabilitiesOf(dual);
        if (!(probabilities.Smallest() > -Rounding))
        {
            return double.PositiveInfinity;
        }

        Tensor logs = Floored(probabilities).log();
        return (reference is null ? logs : logs.sub_(reference)).mul_(probabilities).Inner(_shares);
    }

    /// <summary>
    /// A task that never or always answers yes, as a class may in a fold, would need an infinite bias. So the outcome
    /// that it lacks gets half a row's worth of belief, spread over all rows.
    /// </summary>
    private Tensor WithEveryOutcome(Tensor labels)
    {
        RowLayout rows = _problem.Rows;
        Tensor sliver = _problem.Compute.Upload(
            [.. rows.Counts.Select(count => 0.5 / (count + rows.Tasks))],
            rows.Tasks,
            1
        );
        Tensor Lacking(Tensor outcome) => rows.PerRow(sliver * rows.SumByTask(outcome).IsZero());
        Tensor raised = labels.Plus(Lacking(labels));
        return _outcomes.IsMultinomial ? raised / raised.sum(0, keepdim: true) : raised - Lacking(labels.Plus(-1.0));
    }

    /// <summary>Solvers ask several things of the same scores in a row, so the last evaluation is kept.</summary>
    private Evaluation At(Tensor scores)
    {
        using var scope = NewDisposeScope();
        if (_last.Value is { } last && last.Scores.Equals(scores))
        {
            return last;
        }

        (Tensor biases, Tensor logProbabilities, Tensor probabilities) = FitBiases(
            scores * _inverseRoots,
            _startingBiases.clone()
        );
        Tensor values = _problem.Rows.SumByTask((logProbabilities * _labels).sum(dim: 0).mul_(_shares)).neg_();
        if (values.Total() < ValueAtZero)
        {
            _startingBiases.copy_(biases);
        }

        return _last.Set(new(scores.clone(), biases, logProbabilities, probabilities, values));
    }

    private (Tensor Biases, Tensor LogProbabilities, Tensor Probabilities) FitBiases(Tensor logits, Tensor biases)
    {
        double length = _fitsBiases ? double.PositiveInfinity : 0;
        for (int count = 0; ; count++)
        {
            using var scope = NewDisposeScope();
            Tensor logProbabilities = _outcomes.LogProbabilities(logits.Plus(_problem.Rows.PerRow(biases)));
            Tensor probabilities = logProbabilities.ClampMin(Outcomes.SmallestLog).exp_();
            if (!(length > FinalBiasStep) || count == MostBiasSteps)
            {
                return (biases, logProbabilities.MoveToOuterDisposeScope(), probabilities.MoveToOuterDisposeScope());
            }

            // A step of length δ changes the curvature by at most e^δ, so shortening it to log(1 + δ) always descends.
            Tensor step = HessianOf(probabilities)
                .SolveForBiases(_outcomes.Residuals(_labels, probabilities).mul_(_roots));
            Tensor lengths = (_outcomes.IsMultinomial ? step.max() - step.min() : step.abs()).ClampMinInPlace(1e-300);
            biases.AddProductInPlace(step, lengths.log1p().div_(lengths));
            length = lengths.Largest();
        }
    }

    private sealed class Evaluation : TensorOwner
    {
        public Evaluation(Tensor scores, Tensor biases, Tensor logProbabilities, Tensor probabilities, Tensor values) =>
            (Scores, Biases, LogProbabilities, Probabilities, Values) = (
                Keep(scores),
                Keep(biases),
                Keep(logProbabilities),
                Keep(probabilities),
                Keep(values)
            );

        public Tensor Scores { get; }

        public Tensor Biases { get; }

        public Tensor LogProbabilities { get; }

        public Tensor Probabilities { get; }

        public Tensor Values { get; }
    }
}
