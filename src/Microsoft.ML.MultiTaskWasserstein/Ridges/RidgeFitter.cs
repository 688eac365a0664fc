using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// Fits <see cref="RidgeRecipe"/>s to some folds, one <see cref="RidgeBatch"/> after another. A batch that differs from
/// the last only in its strengths starts from that one's solution.
/// </summary>
/// <param name="rows">All rows.</param>
/// <param name="folds">The same for each fold, with a weight of 0 on those that are held out.</param>
/// <param name="labelScales">A divisor for each response's labels, or null for 1.</param>
internal sealed class RidgeFitter(RidgeRows rows, Dataset[] folds, IReadOnlyList<double>? labelScales) : IDisposable
{
    private readonly Dataset _data = rows.Data;
    private readonly Relevance _relevance = new(rows, Array.ConvertAll(folds, rows.SharesIn), labelScales);
    private readonly Slot<Prepared> _last = new();

    /// <summary>
    /// A function of some recipes, which is given them in batches. Those of a batch have the same loss and the same
    /// kinds of coefficients.
    /// </summary>
    public T[] InBatches<T>(RidgeRecipe[] recipes, Func<RidgeRecipe[], T[]> function)
    {
        var results = new T[recipes.Length];
        IEnumerable<int[]> batches = Enumerable
            .Range(0, recipes.Length)
            .GroupBy(index =>
                (recipes[index].Loss, rows.Work.UsesRows ? default : FeatureForm.PartsOf(rows, recipes[index]))
            )
            .SelectMany(alike => alike.Chunk(Math.Max(1, rows.BatchSize / folds.Length)));
        foreach (int[] batch in batches)
        {
            foreach ((int index, T result) in batch.Zip(function(Array.ConvertAll(batch, own => recipes[own]))))
            {
                results[index] = result;
            }
        }

        return results;
    }

    /// <summary>The recipe with a λ for each of its rounds and for itself, from the <see cref="RidgeTuner"/>.</summary>
    public RidgeRecipe Tune(RidgeRecipe recipe, bool jointly, CancellationToken cancellation)
    {
        using var scope = NewDisposeScope();
        List<double[]> chosen = [];
        double[] Choose(IRidgeForm form, RidgeBatch batch)
        {
            chosen.Add(
                RidgeTuner.Choose((RowForm)form, batch, batch.Labels(labelScales, centered: true).Values, jointly)
            );
            return chosen[^1];
        }

        RidgeBatch last = _relevance.AfterRounds([recipe], (form, batch, _) => [Choose(form, batch)], cancellation);
        return recipe with { Rounds = [.. chosen], Strengths = Choose(last.ToForm(), last) };
    }

    /// <summary>
    /// Each recipe's scores of each fold's held-out rows, in the order of <see cref="Dataset.Score"/>.
    /// </summary>
    public (float[] Scores, bool Converged)[] Score(RidgeRecipe[] recipes, LossTerm loss, SolveControl control)
    {
        using var scope = NewDisposeScope();
        (Prepared prepared, RidgeSolution solution) = Solve(recipes, loss, control, certifies: false);
        Tensor scores = solution.Scores.Plus(prepared.Means).mul_(LabelScales().index_select(1, rows.TaskOfRow));
        int[] heldOut =
        [
            .. folds
                .SelectMany(fold => _data.RowsByTask().Select(row => fold.Weights[row]))
                .SelectMany((weight, index) => weight > 0 ? [] : new[] { index }),
        ];
        double[] values = scores
            .transpose(1, 2)
            .reshape(recipes.Length, -1, _data.Outputs)
            .index_select(1, rows.Compute.UploadIndices(heldOut))
            .Download();
        return
        [
            .. Array
                .ConvertAll(values, score => (float)(score - loss.Shift))
                .Chunk(values.Length / recipes.Length)
                .Zip(solution.Ridges.Chunk(folds.Length), (own, ridges) => (own, ridges.All(ridge => ridge.Converged))),
        ];
    }

    /// <summary>For each ridge, the weights and the bias of each response in the user's units.</summary>
    public RidgeModel[] Fit(RidgeRecipe[] recipes, LossTerm loss, SolveControl control)
    {
        using var scope = NewDisposeScope();
        (Prepared prepared, RidgeSolution solution) = Solve(recipes, loss, control, certifies: true);
        (Tensor weights, Tensor biases) = prepared.Form.ToModel(solution.Coefficients);
        Tensor units = LabelScales().unsqueeze(2);
        weights = prepared.Batch.ApplyViews(weights * prepared.Batch.Scales.unsqueeze(2), transposed: true) * units;
        double[][] all = TensorExtensions.Download(weights, biases.Plus(prepared.Means.unsqueeze(3)) * units);
        double[][] byResponse = [.. all[0].Chunk(_data.FeatureCount)];
        double[] atZero =
        [
            .. all[1].Zip(byResponse, (bias, own) => bias - loss.Shift - VectorMath.Dot(own, rows.Center)),
        ];
        return
        [
            .. solution.Ridges.Select(
                (ridge, index) =>
                {
                    Range own = (index * _data.Responses)..((index + 1) * _data.Responses);
                    return new RidgeModel(byResponse[own], atZero[own], ridge.Gap, ridge.Steps, ridge.Converged);
                }
            ),
        ];
    }

    public void Dispose() => _last.Dispose();

    private (Prepared, RidgeSolution) Solve(RidgeRecipe[] recipes, LossTerm loss, SolveControl control, bool certifies)
    {
        if (_last.Value is not { } prepared || !prepared.Suits(recipes))
        {
            _last.Dispose();
            using var scope = NewDisposeScope();
            RidgeBatch batch = _relevance.AfterRounds(
                recipes,
                (_, open, round) => Array.ConvertAll(open.Recipes, recipe => recipe.Rounds[round]),
                control.Cancellation
            );
            IRidgeForm form = batch.ToForm();
            (Tensor labels, Tensor means) = batch.Labels(labelScales, loss.IsQuadratic);
            RidgeSolver solver = new(form, loss.OfARow(), labels, batch.Weights, rows.Compute);
            prepared = _last.Set(new(form, batch, solver, means, [.. scope.DisposablesView.OfType<Tensor>()]));
        }

        RidgeSolution solution = prepared.Solver.Solve(
            prepared.Batch.Strengths(Array.ConvertAll(recipes, recipe => recipe.Strengths)),
            prepared.Start.Value,
            control,
            certifies
        );
        prepared.Start.Set(solution.Coefficients.alias().DetachFromDisposeScope());
        return (prepared, solution);
    }

    /// <summary>[outputs, tasks].</summary>
    private Tensor LabelScales() =>
        rows.Compute.Upload([.. labelScales ?? Enumerable.Repeat(1.0, _data.Responses)], _data.Outputs, rows.Tasks);

    /// <summary>All that serves some recipes at any strengths.</summary>
    private sealed class Prepared : TensorOwner
    {
        public Prepared(IRidgeForm form, RidgeBatch batch, RidgeSolver solver, Tensor means, Tensor[] tensors)
        {
            Form = form;
            Batch = batch;
            Solver = solver;
            Means = means;
            Start = Own(new Slot<Tensor>());
            KeepAll(tensors);
        }

        public IRidgeForm Form { get; }

        public RidgeBatch Batch { get; }

        public RidgeSolver Solver { get; }

        public Tensor Means { get; }

        public Slot<Tensor> Start { get; }

        public bool Suits(RidgeRecipe[] recipes) =>
            recipes.Length == Batch.Recipes.Length
            && Batch.Recipes.Zip(recipes, (own, other) =>
                    own == other with { Strengths = own.Strengths, Rounds = own.Rounds }
                    && own.Rounds.SelectMany(round => round).SequenceEqual(other.Rounds.SelectMany(round => round))
                )
                .All(same => same);
    }
}

/// <summary>A fitted ridge.</summary>
/// <param name="Weights">For each response.</param>
/// <param name="Biases">For each response.</param>
/// <param name="Gap">Over the loss with no weights.</param>
/// <param name="Steps">Of Newton's method.</param>
/// <param name="Converged">Whether the gap is within the tolerance.</param>
internal sealed record RidgeModel(double[][] Weights, double[] Biases, double Gap, int Steps, bool Converged);
