using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Losses;

/// <summary>
/// A <see cref="RowLoss"/> ℓ over a problem's rows: <c>F(z) = Σ_i u_i² ℓ(z_i / u_i + b, y_i)</c> at the best biases b,
/// where u_i² is row i's weight.
/// <para>
/// A dual point is <c>ν = u r</c> for some residuals r. If s are the scores that give r, the conjugate is
/// <c>G(ν) = −Σ u² (ℓ(s) + r s)</c>. Free biases add the condition <c>Σ_i u_i ν_i = 0</c> in each response, which the
/// best biases meet and shrinking ν keeps.
/// </para>
/// </summary>
internal sealed class WeightedLoss : TensorOwner, ILoss
{
    private const int MostBiasSteps = 100;

    /// <summary>
    /// Newton's method on the biases stops after a step this short, since the error left is about the step's square.
    /// </summary>
    private const double FinalBiasStep = 1e-6;

    private readonly Problem _problem;
    private readonly RowLayout _rows;
    private readonly RowLoss _loss;
    private readonly bool _fitsBiases;

    // u is a row vector. 1 / u (0 where u is), u² and the labels are by output.
    private readonly Tensor _roots;
    private readonly Tensor _inverseRoots;
    private readonly Tensor _weights;
    private readonly Tensor _labels;

    // Where the search for the biases starts, [responses, 1]: those of the last scores that beat the zero model.
    private readonly Tensor _startingBiases;
    private readonly Slot<Evaluation> _last;

    public WeightedLoss(Problem problem, RowLoss loss)
    {
        using var scope = NewDisposeScope();
        Examples examples = problem.Examples!;
        _problem = problem;
        _rows = problem.Rows;
        _loss = loss;
        _fitsBiases = loss.FitsBiases && examples.HasIntercept;
        _roots = examples.Roots;
        _inverseRoots = Keep(_rows.ByOutput(_roots.reciprocal().nan_to_num(0, 0, 0)));
        _weights = Keep(_rows.ByOutput(_roots.Squared()));
        Tensor labels = _rows.ByOutput(examples.Labels);
        _labels = Keep(_fitsBiases ? loss.Smoothed(labels, HalfRowIfNever) : labels.alias());
        CurvatureBounds = Keep(problem.Compute.Empty(problem.Responses, 1).Fill(loss.CurvatureBound));

        // The scores of the mean labels. A response with no rows keeps a bias of 0.
        Tensor means = SumByResponse(_labels * _weights).view(_rows.Outputs, -1);
        Tensor hasRows = SumByResponse(_weights).sign_().MultiplyInPlace(_fitsBiases ? 1 : 0);
        _startingBiases = Keep(loss.ScoresOf(zeros_like(means), means).view(-1, 1).mul_(hasRows));
        _last = Own(new Slot<Evaluation>());
        double value = Values(zeros_like(_roots)).Total();
        ValueAtZero = value > 0 ? value : 1;
    }

    public double ValueAtZero { get; }

    public bool SeparatesResponses => !_loss.CouplesOutputs;

    public bool IsQuadratic => false;

    public bool HasBoundedDual => _loss.HasBoundedResiduals;

    public Tensor CurvatureBounds { get; }

    public Tensor Values(Tensor scores) => At(scores).Values.clone();

    public Tensor DualAt(Tensor scores) => At(scores).Dual.clone();

    public Tensor CorrelationsAtZero() => _problem.Design.Correlate(DualAt(zeros_like(_roots)));

    public ILossHessian HessianAt(Tensor scores) => HessianOf(At(scores).Curvatures.alias());

    public LossOffsets OffsetsAt(double[] scores) => new(At(_problem.UploadRows(scores)).Biases.Download());

    public double Conjugate(Tensor dual) => Divergence(dual, null);

    public Tensor ScoresAt(Tensor dual) => _rows.FromOutputs(_loss.ScoresOf(ResidualsOf(dual), _labels)).mul_(_roots);

    public IConjugateHessian ConjugateHessianAt(Tensor dual) =>
        HessianOf(_loss.Derivatives(_loss.ScoresOf(ResidualsOf(dual), _labels), _labels).Curvatures);

    /// <summary>A bent move leaves the subspace that free biases demand, so the biases are fitted again.</summary>
    public Tensor Move(Tensor dual, Tensor direction, double step)
    {
        if (!HasBoundedDual)
        {
            return dual.Plus(direction, step);
        }

        Tensor scores = _loss.Bend(ResidualsOf(dual), ResidualsOf(direction).MultiplyInPlace(step), _labels);
        return FitBiases(scores, zeros_like(_startingBiases)).Dual;
    }

    public double Gap(Tensor scores, Tensor dual) => Math.Max(0, Divergence(dual, At(scores)));

    private WeightedHessian HessianOf(Tensor curvatures) =>
        new(_rows, _rows.FromOutputs(curvatures), _loss.CouplesOutputs, _fitsBiases ? _roots : null);

    private Tensor ResidualsOf(Tensor dual) => _rows.ByOutput(dual) * _inverseRoots;

    private Tensor SumByResponse(Tensor byOutput) => _rows.SumByResponse(_rows.FromOutputs(byOutput));

    /// <summary>
    /// G(ν), or with a reference <c>F(z) + G(ν) + ⟨ν, z⟩</c>, summed row by row so that it keeps its digits. It is
    /// infinite if no scores give the dual point.
    /// </summary>
    private double Divergence(Tensor dual, Evaluation? reference)
    {
        using var scope = NewDisposeScope();
        Tensor residuals = ResidualsOf(dual);
        Tensor scores = _loss.ScoresOf(residuals, _labels);
        Tensor terms = _loss.Values(scores, _labels);
        if (reference is not null)
        {
            terms.sub_(reference.Terms);
            scores.sub_(reference.Scores);
        }

        double value = -terms.AddProductInPlace(residuals, scores).Inner(_weights);
        return double.IsNaN(value) ? double.PositiveInfinity : value;
    }

    /// <summary>
    /// A task that never has some outcome would need an infinite bias. So that outcome gets <c>½ / (n + outputs)</c> of
    /// each of the task's n rows, which for a Boolean label is the estimate <c>(count + ½) / (n + 1)</c>.
    /// </summary>
    private Tensor HalfRowIfNever(Tensor outcome)
    {
        double[] fractions = Array.ConvertAll(_problem.Examples!.Counts, count => 0.5 / (count + _rows.Outputs));
        Tensor byResponse =
            _problem.Compute.Upload(fractions, _rows.Responses, 1) * SumByResponse(outcome * _weights).IsZero();
        return _rows.ByOutput(_rows.PerRow(byResponse).expand(_rows.Shape));
    }

    /// <summary>Solvers ask several things of the same scores in a row, so the last evaluation is kept.</summary>
    private Evaluation At(Tensor scores)
    {
        using var scope = NewDisposeScope();
        if (_last.Value is { } last && last.Given.IsSameAs(scores))
        {
            return last;
        }

        Tensor biases = _startingBiases.clone();
        (Tensor shifted, Tensor dual, Tensor curvatures) = FitBiases(_rows.ByOutput(scores) * _inverseRoots, biases);
        Tensor terms = _loss.Values(shifted, _labels);
        Tensor values = SumByResponse(terms * _weights);
        if (values.Total() < ValueAtZero)
        {
            _startingBiases.copy_(biases);
        }

        return _last.Set(new(scores.clone(), biases, shifted, dual, curvatures, terms, values));
    }

    /// <summary>
    /// Newton's method on the biases, which change in place. The scores are by output, and without them.
    /// </summary>
    private (Tensor Scores, Tensor Dual, Tensor Curvatures) FitBiases(Tensor scores, Tensor biases)
    {
        double length = _fitsBiases ? double.PositiveInfinity : 0;
        for (int count = 0; ; count++)
        {
            using var scope = NewDisposeScope();
            Tensor shifted = _rows.ByOutput(_rows.FromOutputs(scores).Plus(_rows.PerRow(biases)));
            (Tensor residuals, Tensor curvatures) = _loss.Derivatives(shifted, _labels);
            Tensor dual = _rows.FromOutputs(residuals).mul_(_roots);
            if (!(length > FinalBiasStep) || count == MostBiasSteps)
            {
                return scope.MoveToOuter(shifted, dual, curvatures);
            }

            // A step of length δ changes a log-loss's curvature by at most e^δ, so shortening it to log(1 + δ)
            // descends.
            Tensor step = HessianOf(curvatures).SolveForBiases(dual);
            step = step.view(_rows.Outputs, -1);
            Tensor lengths = (_loss.CouplesOutputs ? ShiftToZero(step) : step.abs()).ClampMinInPlace(1e-300);
            biases.view(step.shape).AddProductInPlace(step, lengths.log1p().div_(lengths));
            length = lengths.Largest();
        }
    }

    /// <summary>
    /// Shifts each task's steps [outputs, tasks] so that the least is 0, and returns the largest. Coupled outputs
    /// ignore a common shift, which rounding could otherwise grow until the biases lose their digits.
    /// </summary>
    private static Tensor ShiftToZero(Tensor steps) => steps.sub_(steps.amin([0])).amax([0]);

    /// <summary>The loss at the scores z that were given. Its own scores are by output, with the biases.</summary>
    private sealed class Evaluation : TensorOwner
    {
        public Evaluation(
            Tensor given,
            Tensor biases,
            Tensor scores,
            Tensor dual,
            Tensor curvatures,
            Tensor terms,
            Tensor values
        )
        {
            Given = Keep(given);
            Biases = Keep(biases);
            Scores = Keep(scores);
            Dual = Keep(dual);
            Curvatures = Keep(curvatures);
            Terms = Keep(terms);
            Values = Keep(values);
        }

        public Tensor Given { get; }

        public Tensor Biases { get; }

        public Tensor Scores { get; }

        public Tensor Dual { get; }

        public Tensor Curvatures { get; }

        public Tensor Terms { get; }

        public Tensor Values { get; }
    }
}
