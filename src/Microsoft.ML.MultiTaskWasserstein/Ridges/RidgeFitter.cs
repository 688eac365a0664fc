using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// Fits ridges to some of the rows, one <see cref="RidgeRecipe"/> after another. A recipe that differs from the last
/// only in its strengths starts from that one's solution.
/// </summary>
/// <param name="rows">All rows.</param>
/// <param name="training">The same, with a weight of 0 on those that are held out.</param>
/// <param name="labelScales">A divisor for each response's labels, or null for 1.</param>
internal sealed class RidgeFitter(RidgeRows rows, Dataset training, IReadOnlyList<double>? labelScales) : IDisposable
{
    /// <summary>
    /// A round of relevance scales each feature by this power of its energy. At ½ it would be a Lasso's.
    /// </summary>
    private const double RelevancePower = 0.35;

    /// <summary>A round needs only the rough sizes of the weights.</summary>
    private const double RoundTolerance = 1e-5;

    private readonly Slot<Prepared> _last = new();

    /// <summary>The recipe with a λ for each of its rounds and for itself, from the <see cref="RidgeTuner"/>.</summary>
    public RidgeRecipe Tune(RidgeRecipe recipe, bool jointly, CancellationToken cancellation)
    {
        using var scope = NewDisposeScope();
        Tensor labels = Labels(centered: true).Values;
        List<double[]> chosen = [];
        double[] Choose(IRidgeForm form, RidgeInput input)
        {
            chosen.Add(RidgeTuner.Choose((RowForm)form, input, labels, jointly));
            return chosen[^1];
        }

        (IRidgeForm last, RidgeInput lastInput) = FormAfterRounds(
            recipe,
            (form, input, _) => Choose(form, input),
            cancellation
        );
        return recipe with { Rounds = [.. chosen], Strengths = Choose(last, lastInput) };
    }

    /// <summary>The scores of the held-out rows, in the order of <see cref="Dataset.Score"/>.</summary>
    public (float[] Scores, bool Converged) Score(RidgeRecipe recipe, LossTerm loss, SolveControl control)
    {
        using var scope = NewDisposeScope();
        (Prepared prepared, RidgeSolution solution) = Solve(recipe, loss, control, certifies: false);
        Tensor scores = solution.Scores.Plus(prepared.Means).mul_(LabelScales().index_select(1, rows.TaskOfRow));
        Tensor heldOut = rows.Compute.UploadIndices(
            training.RowsByTask().SelectMany((row, index) => training.Weights[row] > 0 ? [] : new[] { index })
        );
        double[] values = scores.index_select(1, heldOut).t().Download();
        return (Array.ConvertAll(values, score => (float)(score - loss.Shift)), solution.Converged);
    }

    /// <summary>The weights and the bias of each response, in the user's units.</summary>
    public (double[][] Weights, double[] Biases, RidgeSolution Solution) Fit(
        RidgeRecipe recipe,
        LossTerm loss,
        SolveControl control
    )
    {
        using var scope = NewDisposeScope();
        (Prepared prepared, RidgeSolution solution) = Solve(recipe, loss, control, certifies: true);
        (Tensor weights, Tensor biases) = prepared.Form.ToModel(solution.Coefficients);
        Tensor units = LabelScales().unsqueeze(2);
        weights = rows.Apply(recipe.View, weights * prepared.Input.Scales, transposed: true) * units;
        double[][] byResponse = [.. weights.Download().Chunk(training.FeatureCount)];
        double[] atCenter = (biases.Plus(prepared.Means.unsqueeze(2)) * units).Download();
        return (
            byResponse,
            [.. atCenter.Zip(byResponse, (bias, own) => bias - loss.Shift - VectorMath.Dot(own, rows.Center))],
            solution
        );
    }

    public void Dispose() => _last.Dispose();

    private (Prepared, RidgeSolution) Solve(RidgeRecipe recipe, LossTerm loss, SolveControl control, bool certifies)
    {
        if (_last.Value is not { } prepared || !prepared.Suits(recipe))
        {
            _last.Dispose();
            using var scope = NewDisposeScope();
            (IRidgeForm form, RidgeInput input) = FormAfterRounds(
                recipe,
                (_, _, round) => recipe.Rounds[round],
                control.Cancellation
            );
            (Tensor labels, Tensor means) = Labels(loss.IsQuadratic);
            RidgeSolver solver = new(form, loss.OfARow(), labels, input.Weights, rows.Compute);
            prepared = _last.Set(new(form, input, solver, means, [.. scope.DisposablesView.OfType<Tensor>()]));
        }

        RidgeSolution solution = prepared.Solver.Solve(
            Strengths(recipe.Strengths),
            prepared.Start.Value,
            control,
            certifies
        );
        prepared.Start.Set(solution.Coefficients.alias().DetachFromDisposeScope());
        return (prepared, solution);
    }

    /// <summary>
    /// Each round scales the features up where the outputs' weights, or those near them, were large in the round
    /// before. That is MTW's idea for dense weights: outputs use nearby features. It sees only the training rows.
    /// </summary>
    private (IRidgeForm, RidgeInput) FormAfterRounds(
        RidgeRecipe recipe,
        Func<IRidgeForm, RidgeInput, int, double[]> strengthsOfRound,
        CancellationToken cancellation
    )
    {
        Tensor variances = rows.Variances(recipe.View);
        Tensor weights = Weights();
        Tensor scales = rows.Compute.Upload([1], 1);
        for (int round = 0; ; round++)
        {
            using var scope = NewDisposeScope();
            scales.MultiplyInPlace(variances.Inner(scales.Squared()) is > 0 and var length ? 1 / Math.Sqrt(length) : 1);
            var input = new RidgeInput(rows, recipe, scales, weights);
            IRidgeForm form = rows.Work.UsesRows ? new RowForm(input) : new FeatureForm(input);
            if (round == recipe.Rounds.Length)
            {
                scope.MoveToOuter([.. scope.DisposablesView]);
                return (form, input);
            }

            RowLoss squared = new HalfSquaredError();
            RidgeSolution fit = new RidgeSolver(
                form,
                squared,
                Labels(centered: true).Values,
                weights,
                rows.Compute
            ).Solve(
                Strengths(strengthsOfRound(form, input, round)),
                start: null,
                new(RoundTolerance, Cancellation: cancellation),
                certifies: false
            );
            Tensor squares = (form.CommonWeights(fit.Coefficients) * scales).Squared();
            Tensor energy = squares.div_(squares.sum(1, keepdim: true)).nan_to_num(0, 0, 0).sum(dim: 0);
            energy = recipe.View.Blur > 0 ? rows.Apply(new(Blur: FeatureView.Middle), energy) : energy;
            scales = energy
                .ClampMinInPlace(1e-100)
                .log_()
                .MultiplyInPlace(RelevancePower)
                .exp_()
                .MoveToOuterDisposeScope();
        }
    }

    private Tensor Strengths(double[] strengths) =>
        rows.Compute.Upload(strengths, strengths.Length, 1).expand(training.Outputs, 1);

    /// <summary>[outputs, tasks].</summary>
    private Tensor LabelScales() =>
        rows.Compute.Upload(
            [.. labelScales ?? Enumerable.Repeat(1.0, training.Responses)],
            training.Outputs,
            rows.Tasks
        );

    /// <inheritdoc cref="RidgeInput.Weights"/>
    private Tensor Weights()
    {
        int responses = training.HasMissingLabels() ? training.Responses : rows.Tasks;
        double[] weights = [.. Enumerable.Range(0, responses).SelectMany(training.WeightsOf)];
        return rows.Compute.Upload(weights, responses / rows.Tasks, rows.Count).sign_().mul_(rows.Shares);
    }

    /// <summary>The scaled labels, and each output's mean over the training rows if that has been taken off.</summary>
    private (Tensor Values, Tensor Means) Labels(bool centered)
    {
        double[] values = new double[training.Outputs * rows.Count];
        int next = 0;
        for (int response = 0; response < training.Responses; response++)
        {
            foreach (float label in training.Response(response).Labels)
            {
                values[next++] = float.IsNaN(label) ? 0 : label / (labelScales?[response] ?? 1);
            }
        }

        Tensor labels = rows.Compute.Upload(values, training.Outputs, rows.Count);
        Tensor weights = Weights();
        Tensor means = rows.Compute.Zeros(training.Outputs, 1);

        // The second pass takes out the rounding of the first, so that a constant label leaves exact zeros.
        for (int pass = 0; pass < 2 && centered && rows.HasIntercept; pass++)
        {
            Tensor sums = (labels - means).mul_(weights).sum(1, keepdim: true);
            means.AddInPlace(sums.div_(weights.sum(1, keepdim: true)).nan_to_num(0, 0, 0));
        }

        return (labels.sub_(means), means);
    }

    /// <summary>All that serves a recipe at any strength.</summary>
    private sealed class Prepared : TensorOwner
    {
        public Prepared(IRidgeForm form, RidgeInput input, RidgeSolver solver, Tensor means, Tensor[] tensors)
        {
            Form = form;
            Input = input;
            Solver = solver;
            Means = means;
            Start = Own(new Slot<Tensor>());
            KeepAll(tensors);
        }

        public IRidgeForm Form { get; }

        public RidgeInput Input { get; }

        public RidgeSolver Solver { get; }

        public Tensor Means { get; }

        public Slot<Tensor> Start { get; }

        public bool Suits(RidgeRecipe recipe) =>
            Input.Recipe == recipe with { Strengths = Input.Recipe.Strengths, Rounds = Input.Recipe.Rounds }
            && Input.Recipe.Rounds.SelectMany(own => own).SequenceEqual(recipe.Rounds.SelectMany(own => own));
    }
}
