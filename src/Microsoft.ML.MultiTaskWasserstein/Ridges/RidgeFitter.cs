using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// Fits <see cref="RidgeRecipe"/>s to a batch of folds. Outputs whose labels are on the same rows are solved together.
/// A recipe that differs from the last only in its strengths starts from that one's solution.
/// </summary>
internal sealed class RidgeFitter : IDisposable
{
    /// <summary>A round of relevance needs only the rough sizes of the weights.</summary>
    private const double RoundTolerance = 1e-5;

    private readonly RidgeProblem _rows;
    private readonly double[] _labelScales;
    private readonly OutputGroup[] _groups;
    private readonly Slot<Kept<(RidgeRecipe Recipe, Problem[] Problems)>> _last = new();

    /// <param name="rows">All rows.</param>
    /// <param name="folds">The same for each fold, with a weight of 0 on those that are held out.</param>
    /// <param name="labelScales">A divisor for each response's labels, or null for 1.</param>
    public RidgeFitter(RidgeProblem rows, Dataset[] folds, IReadOnlyList<double>? labelScales)
    {
        _rows = rows;
        _labelScales = [.. labelScales ?? Enumerable.Repeat(1.0, rows.Data.Responses)];
        double[] LabelsOf(int output) =>
            [
                .. from response in Enumerable.Range(output * rows.Tasks, rows.Tasks)
                from label in rows.Data.Response(response).Labels
                select float.IsNaN(label) ? 0 : label / _labelScales[response],
            ];

        _groups = Array.ConvertAll(rows.OutputGroups, outputs => new OutputGroup(
            outputs,
            Array.ConvertAll(outputs, LabelsOf),
            Array.ConvertAll(folds, fold => rows.WeightsIn(fold, outputs[0]))
        ));
    }

    /// <summary>The recipe with a λ for each of its rounds and for itself, from the <see cref="RidgeTuner"/>.</summary>
    public RidgeRecipe Tune(RidgeRecipe recipe, bool jointly, SolveControl control)
    {
        using var scope = NewDisposeScope();
        List<double[]> chosen = [];
        double[] Choose(RidgeBatch[] batches)
        {
            double[] strengths = new double[_rows.Data.Outputs];
            foreach ((OutputGroup group, RidgeBatch batch) in _groups.Zip(batches))
            {
                group.Place(RidgeTuner.Measure(batch, group.Labels, control).Choose(jointly), strengths);
            }

            chosen.Add(jointly ? strengths[..1] : strengths);
            return strengths;
        }

        Choose(AfterRounds(recipe, (batches, _) => Choose(batches), control));
        return recipe with { Rounds = [.. chosen[..^1]], Strengths = chosen[^1] };
    }

    /// <summary>The model of each fold, in the user's units.</summary>
    /// <param name="loss">The loss that it names.</param>
    /// <param name="control">When to stop.</param>
    public RidgeModel[] Fit(RidgeRecipe recipe, LossTerm loss, SolveControl control)
    {
        if (_last.Value?.Value.Recipe.DiffersOnlyInStrengths(recipe) != true)
        {
            Dispose();
            _last.Set(new(() => (recipe, Open(recipe, loss, control))));
        }

        int responses = _rows.Data.Responses;
        RidgeModel[] models =
        [
            .. _groups[0]
                .RowWeights.Select(_ => new RidgeModel(
                    new double[responses][],
                    new double[responses],
                    FitSummary.Empty
                )),
        ];
        foreach ((OutputGroup group, Problem problem) in _groups.Zip(_last.Value!.Value.Problems))
        {
            using var scope = NewDisposeScope();
            RidgeSolution solution = problem.Solver.Solve(group.Pick(recipe.Strengths), problem.Start.Value, control);
            problem.Start.Set(solution.Coefficients.DetachFromDisposeScope());
            WriteModels(group, problem, solution, loss, models);
        }

        return models;
    }

    public void Dispose()
    {
        Array.ForEach(_last.Value?.Value.Problems ?? [], problem => problem.Start.Dispose());
        _last.Dispose();
    }

    private Problem[] Open(RidgeRecipe recipe, LossTerm loss, SolveControl control) =>
        [
            .. _groups.Zip(AfterRounds(recipe, (_, round) => recipe.Rounds[round], control), (group, batch) =>
            {
                (Tensor labels, Tensor means) = batch.Upload(group.Labels, centered: loss.IsQuadratic);
                var solver = new RidgeSolver(batch, loss.IsQuadratic ? null : loss.OfARow(), labels, control.Meter);
                return new Problem(batch, solver, means, new());
            }),
        ];

    /// <summary>
    /// Each group's batch, at the scales that the recipe's rounds of <see cref="Relevance"/> lead to.
    /// </summary>
    private RidgeBatch[] AfterRounds(
        RidgeRecipe recipe,
        Func<RidgeBatch[], int, double[]> strengthsOfRound,
        SolveControl control
    )
    {
        RidgeBatch[] At(Tensor scales) =>
            Array.ConvertAll(_groups, group => new RidgeBatch(_rows, recipe, scales, group.RowWeights, control.Meter));

        Tensor scales = Relevance.FirstScales(_rows, recipe.View);
        SolveControl rough = control with { Tolerance = RoundTolerance, MaximumIterations = null, Certifies = false };
        for (int round = 0; round < recipe.Rounds.Length; round++)
        {
            using var scope = NewDisposeScope();
            RidgeBatch[] batches = At(scales);
            double[] strengths = strengthsOfRound(batches, round);
            Tensor WeightsOf(OutputGroup group, RidgeBatch batch)
            {
                var solver = new RidgeSolver(batch, null, batch.Upload(group.Labels, true).Values, control.Meter);
                return batch.Form.CommonWeights(solver.Solve(group.Pick(strengths), null, rough).Coefficients);
            }

            Tensor weights = cat([.. _groups.Zip(batches, WeightsOf)], 1) * scales;
            scales = Relevance.NextScales(_rows, recipe.View, weights).MoveToOuterDisposeScope();
        }

        return At(scales);
    }

    private void WriteModels(
        OutputGroup group,
        Problem problem,
        RidgeSolution solution,
        LossTerm loss,
        RidgeModel[] models
    )
    {
        RidgeBatch batch = problem.Batch;
        int[] responses = [.. group.Outputs.SelectMany(output => Enumerable.Range(output * _rows.Tasks, _rows.Tasks))];
        Tensor units = _rows.Compute.Upload(
            Array.ConvertAll(responses, response => _labelScales[response]),
            group.Outputs.Length,
            _rows.Tasks,
            1
        );
        (Tensor weights, Tensor biases) = batch.Form.ToModel(solution.Coefficients);
        weights = _rows.Apply(batch.View, weights * batch.Scales.unsqueeze(2), transposed: true) * units;
        double[][] all = TensorExtensions.Download(weights, biases.Plus(problem.Means.unsqueeze(3)) * units);
        int features = _rows.Data.FeatureCount;
        for (int fold = 0, at = 0; fold < models.Length; fold++)
        {
            foreach (int response in responses)
            {
                double[] ofResponse = models[fold].Weights[response] = all[0][(at * features)..((at + 1) * features)];
                models[fold].Biases[response] = all[1][at++] - loss.Shift - VectorMath.Dot(ofResponse, _rows.Center);
            }

            models[fold] = models[fold] with { Summary = models[fold].Summary.Plus(solution.Folds[fold]) };
        }
    }

    /// <param name="Outputs">Outputs whose labels are on the same rows.</param>
    /// <param name="Labels">Theirs, divided by their scales, and 0 where they are missing.</param>
    /// <param name="RowWeights">See <see cref="RidgeBatch.RowWeights"/>.</param>
    private sealed record OutputGroup(int[] Outputs, double[][] Labels, double[][] RowWeights)
    {
        /// <summary>From one value for each of the data's outputs, or one for all.</summary>
        public double[] Pick(double[] values) => Array.ConvertAll(Outputs, output => values[output % values.Length]);

        public void Place(double[] values, double[] all)
        {
            for (int index = 0; index < Outputs.Length; index++)
            {
                all[Outputs[index]] = values[index];
            }
        }
    }

    /// <summary>The solver of one group of outputs, which serves all strengths, and its last solution.</summary>
    private sealed record Problem(RidgeBatch Batch, RidgeSolver Solver, Tensor Means, Slot<Tensor> Start);
}

/// <summary>A fitted ridge: the weights and the bias of each response.</summary>
internal sealed record RidgeModel(double[][] Weights, double[] Biases, FitSummary Summary);
