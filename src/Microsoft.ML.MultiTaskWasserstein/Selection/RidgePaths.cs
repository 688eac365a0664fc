using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Ridges;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>The candidates of a dense member. They depend on the data, and never on how a ridge is solved.</summary>
/// <param name="labelScales">A divisor for each response's labels, or null for 1.</param>
internal sealed class RidgePaths(FoldScheduler folds, IReadOnlyList<double>? labelScales)
{
    /// <summary>From so many rows on, held-out rows can tell a log-loss's strengths apart.</summary>
    private const int ManyRows = 500;

    public RidgeProblem Rows { get; } = folds.RidgeProblem;

    /// <summary>A product each way with the design, on every fold.</summary>
    public double WorkOfAPass =>
        folds.Count * (WorkCosts.Ridge.Calls + Rows.PlanFor(new()).PassWork(Rows.Data.Outputs));

    /// <summary>
    /// λ = 0.01 / max(100, rows). So weak a ridge nearly maximises the margin, which few rows cannot improve on: tuning
    /// it makes it too strong.
    /// </summary>
    private double LogLossStrength => 0.01 / Math.Max(100, Rows.Count);

    /// <summary>About what a member with a recipe takes.</summary>
    public double WorkOf(RidgeRecipe recipe)
    {
        int candidates = folds.Folds.RowsAreIndependent ? 1 : (int)WorkCosts.Ridge.Strengths;
        bool isQuadratic = folds.Model.LossOf(recipe.Loss).IsQuadratic;
        return Rows.OutputGroups.Sum(outputs =>
            Rows.PlanFor(recipe).MemberWork(folds.Count, outputs.Length, recipe.Rounds.Length, candidates, isQuadratic)
        );
    }

    /// <summary>
    /// Least squares on independent rows has one candidate, from its <see cref="RidgeProfile"/>. Otherwise the folds
    /// try a whole path, since a ridge's error is level between any two clusters of singular values.
    /// </summary>
    public SearchPath<Candidate> Tuned(string name, RidgeRecipe recipe, WorkMeter meter)
    {
        using var fitter = new RidgeFitter(Rows, [Rows.Data], labelScales);
        bool jointly = folds.Model.Labels != LabelKind.Number;
        RidgeRecipe tuned = fitter.Tune(recipe, jointly, folds.Control with { Meter = meter });
        bool isQuadratic = folds.Model.LossOf(recipe.Loss).IsQuadratic;
        if (folds.Folds.RowsAreIndependent && isQuadratic)
        {
            return Path(name, tuned, [tuned.Strengths]);
        }

        // Rows that are not independent make a weak λ look too good when one is left out. So the tuned λ, less a
        // margin, only bounds the path from below, and the rounds keep the λ that the folds chose for an earlier ridge.
        recipe = folds.Folds.RowsAreIndependent ? tuned : recipe;
        double weakest = Math.Min(tuned.Strengths.Min() / 10, isQuadratic ? 1 : LogLossStrength / 2);

        // Two values to a power of ten, from 3 down.
        IEnumerable<double> span = Enumerable
            .Range(3, int.MaxValue - 3)
            .Select(half => RidgeTuner.Strength(half / 2.0))
            .TakeWhile(strength => strength >= weakest);
        return Path(name, recipe, [.. span.Select(strength => new[] { strength })]) with
        {
            ByOutput = (_, byOutput) =>
                Ridge(recipe, Array.ConvertAll(byOutput, ridge => ((RidgeCandidate)ridge).Recipe.Strengths[0])),
        };
    }

    /// <summary>A ridge that has been tuned under the squared loss, and now names a log-loss.</summary>
    public SearchPath<Candidate> UnderLogLoss(string name, RidgeRecipe recipe)
    {
        double[] factors = Rows.Count < ManyRows ? [1] : [100, 10, 1];
        return Path(name, recipe, Array.ConvertAll(factors, factor => new[] { factor * LogLossStrength }));
    }

    /// <summary>
    /// A ridge with no rounds and no baseline, in the terms of a background beside a model's own penalty.
    /// </summary>
    public MultiTaskPenalties AsBackground(RidgeRecipe recipe)
    {
        // A background's objective is a sum over tasks, on features that keep their length. It has no variance of 0.
        const double NearlyNone = 1e-6;
        double strength = Rows.Tasks * Math.Exp(recipe.Strengths.Average(Math.Log));
        double onWeights = strength * (Rows.Variances(recipe.View).Total() is > 0 and var length ? length : 1);
        bool pools = Rows.Tasks > 1;
        return new()
        {
            BackgroundSmoothing = recipe.View.Blur > 0 ? folds.Model.Geometry!.EntropyCovering(recipe.View.Blur) : null,
            BackgroundRegularization = pools ? onWeights / Math.Max(NearlyNone, recipe.PerTaskWeights) : onWeights,
            CommonBackgroundRegularization = pools ? onWeights : null,
            BiasRegularization = pools ? strength / Math.Max(NearlyNone, recipe.PerTaskBias) : null,
        };
    }

    private SearchPath<Candidate> Path(string name, RidgeRecipe recipe, double[][] strengths) =>
        new(name, Array.ConvertAll<double[], Candidate>(strengths, point => Ridge(recipe, point)));

    private RidgeCandidate Ridge(RidgeRecipe recipe, double[] strengths) =>
        new(recipe with { Strengths = strengths }, labelScales);
}
