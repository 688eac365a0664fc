using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Ridges;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// Fits a model to one dataset, or to a batch of its folds, at one setting after another. A fit starts from the last
/// one that had the same kind of loss. Settings that prepare the rows alike share one problem.
/// </summary>
/// <param name="store">All rows, and their design.</param>
/// <param name="folds">Those of them to fit. A fit on several has a copy of the outputs for each.</param>
/// <param name="model">The model.</param>
/// <param name="compute">The device and the threads.</param>
internal sealed class ModelFitter(DesignStore store, Dataset[] folds, ModelSpecification model, ComputeContext compute)
    : IDisposable
{
    private readonly Dataset _data = folds[0];
    private readonly Dictionary<Preparation, PreparedProblem> _problems = [];
    private readonly Dictionary<(MultiTaskModelKind, Preparation, LossTerm, bool HasBackground), Path> _paths = [];
    private readonly Slot<RidgeFitter> _ridges = new();
    private ValueList? _scalesOfRidges;
    private Solution? _start;

    /// <summary>
    /// Forgets all earlier fits, so that the next one depends only on its setting and on a given start.
    /// </summary>
    public void StartPath(Solution? start = null)
    {
        _start = start;
        _ridges.Dispose();
        foreach (Path path in _paths.Values)
        {
            path.Solver.Dispose();
        }

        _paths.Clear();
        foreach (PreparedProblem prepared in _problems.Values)
        {
            prepared.Problem.ForgetShared();
        }
    }

    public PenaltyScales Measure(ModelFamily family, MultiTaskPenalties setting, CancellationToken cancellation) =>
        family.Measure(Prepare(setting).Problem, model.DecodeLoss(setting), cancellation);

    public LinearFit Fit(MultiTaskPenalties penalties, SolveControl control)
    {
        LinearFit sum = FitOwn(penalties, control);
        if (penalties.ParseBlend() is not { } blend)
        {
            return sum;
        }

        BlendMember[] others = Array.FindAll(blend.Members, member => (member.Ridge, member.Sparse) != (null, null));
        sum = sum.Times(ByResponse(output => blend.Members.Except(others).Sum(own => own.FactorOf(output))));
        Queue<RidgeModel> ridges = new(
            OfRidges(others, penalties, (fitter, batch, loss) => fitter.Fit(batch, loss, control))
        );
        foreach (BlendMember member in others)
        {
            LinearFit.Addend addend =
                member.Ridge is not null && ridges.Dequeue() is var ridge
                    ? new(ridge.Weights, ridge.Biases, IsSparse: false, ridge.Gap, ridge.Steps, ridge.Converged)
                    : FitAlone(model.FamilyOf(member.Kind), member.Sparse!, control).AsAddend(isSparse: true);
            sum = sum.Plus(ByResponse(member.FactorOf), addend);
        }

        return sum.WithBackground();
    }

    /// <summary>
    /// Fits some settings that have the same label scales, and scores each fold's held-out rows in turn. A blend fits
    /// only its members, and forms no weights. The ridges of all the settings are fitted together.
    /// </summary>
    /// <returns>The scores, whether all fits converged, and the last fit of a sparse model if there was one.</returns>
    public (float[] Scores, bool Converged, LinearFit? Sparse)[] Score(
        MultiTaskPenalties[] settings,
        Dataset[] heldOut,
        SolveControl control
    )
    {
        BlendMember[][] members = Array.ConvertAll(settings, own => own.MembersOrItself());
        Queue<(float[] Scores, bool Converged)> ridges = new(
            OfRidges(members.SelectMany(own => own), settings[0], (fitter, batch, loss) =>
                fitter.Score(batch, loss, control)
            )
        );
        (float[], bool, LinearFit?) ScoreOf(MultiTaskPenalties setting, BlendMember[] blend)
        {
            float[]? sums = null;
            bool converged = true;
            LinearFit? sparse = null;
            foreach (BlendMember member in blend)
            {
                float[] scores;
                bool hasConverged;
                if (member.Ridge is not null)
                {
                    (scores, hasConverged) = ridges.Dequeue();
                }
                else
                {
                    sparse = member.Sparse is null
                        ? FitOwn(setting, control)
                        : FitAlone(model.FamilyOf(member.Kind), member.Sparse, control);
                    (scores, hasConverged) = (sparse.Score(folds, heldOut), sparse.Solution.Converged);
                }

                converged &= hasConverged;
                member.AddScores(scores, sums ??= new float[scores.Length]);
            }

            return (sums!, converged, sparse);
        }

        return [.. settings.Zip(members, ScoreOf)];
    }

    public void Dispose()
    {
        StartPath();
        foreach (PreparedProblem prepared in _problems.Values)
        {
            prepared.Dispose();
        }
    }

    /// <summary>A result for each of the members that are ridges, from a function of a batch of them.</summary>
    private T[] OfRidges<T>(
        IEnumerable<BlendMember> members,
        MultiTaskPenalties carrier,
        Func<RidgeFitter, RidgeRecipe[], LossTerm, T[]> function
    )
    {
        RidgeRecipe[] recipes = [.. members.Select(member => member.Ridge).OfType<RidgeRecipe>()];
        if (recipes.Length == 0)
        {
            return [];
        }

        if (_ridges.Value is not { } fitter || !Equals(_scalesOfRidges, carrier.Scales))
        {
            _scalesOfRidges = carrier.Scales;
            fitter = _ridges.Set(
                new(RidgeRows.Of(store, model.Rows.FitIntercept, model.Geometry), folds, carrier.LabelScales)
            );
        }

        return fitter.InBatches(recipes, batch => function(fitter, batch, model.LossOf(batch[0].Loss)));
    }

    private PreparedProblem Prepare(MultiTaskPenalties setting)
    {
        Preparation preparation = model.PreparationFor(setting);
        return _problems.TryGetValue(preparation, out PreparedProblem? known)
            ? known
            : _problems[preparation] = new(folds, preparation, compute, model.Geometry, store);
    }

    private double[] ByResponse(Func<int, double> ofOutput) =>
        [
            .. Enumerable
                .Range(0, folds.Length * _data.Responses)
                .Select(response => ofOutput(response / _data.Tasks.Length)),
        ];

    /// <summary>A setting without its blend.</summary>
    private LinearFit FitOwn(MultiTaskPenalties penalties, SolveControl control)
    {
        LinearFit first = FitAlone(model.Family, penalties, control);
        return penalties.SecondModel is { } second
            ? first
                .Times(ByResponse(_ => penalties.FirstModelFactor ?? 1))
                .Plus(
                    ByResponse(_ => penalties.SecondModelFactor ?? 1),
                    FitAlone(model.Family, second, control).AsAddend(isSparse: false)
                )
            : first;
    }

    private LinearFit FitAlone(ModelFamily family, MultiTaskPenalties penalties, SolveControl control)
    {
        using var scope = NewDisposeScope();
        PreparedProblem prepared = Prepare(penalties);
        LossTerm loss = model.DecodeLoss(penalties);
        var key = (
            family.Kind,
            model.PreparationFor(penalties),
            model.LossOf(penalties),
            penalties.BackgroundRegularization is not null
        );
        if (!_paths.TryGetValue(key, out Path? path))
        {
            _paths[key] = path = new(family.OpenSolver(prepared.Problem, loss)) { Last = _start };
            _start = null;
        }

        // The gap of a batch is the sum of its folds' gaps, any one of which may make up all of it.
        Solution solution = path.Solver.Solve(
            loss,
            penalties,
            path.Last,
            control with
            {
                Tolerance = control.Tolerance / folds.Length,
            }
        );
        path.Last = double.IsFinite(solution.Value) ? solution : null;

        using ILoss function = loss.On(prepared.Problem);
        LossOffsets offsets = function.OffsetsAt(solution.Scores);
        var fit = new LinearFit(
            solution,
            prepared,
            prepared.ToOriginalUnits(solution.Weights),
            offsets.Background is null ? null : prepared.ToOriginalUnits(offsets.Background),
            []
        );

        double[] biases =
        [
            .. fit.Weights()
                .Select(
                    (own, response) =>
                        (offsets.Biases[response] * prepared.LabelScales[response])
                        - prepared.ScoreOfCenter(response, own)
                ),
        ];

        // A softmax ignores a common shift, so each task's biases are given a mean of 0.
        int tasks = _data.Tasks.Length;
        for (int task = 0; task < tasks && loss.CouplesOutputs && model.Rows.FitIntercept; task++)
        {
            int[] own = [.. Enumerable.Range(0, biases.Length / tasks).Select(output => (output * tasks) + task)];
            double mean = own.Average(response => biases[response]);
            Array.ForEach(own, response => biases[response] -= mean);
        }

        return fit with
        {
            Biases = biases,
        };
    }

    private sealed record Path(ISolver<MultiTaskPenalties> Solver)
    {
        public Solution? Last { get; set; }
    }
}
