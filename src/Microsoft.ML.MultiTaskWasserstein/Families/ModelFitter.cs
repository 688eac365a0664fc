using System.Numerics.Tensors;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Ridges;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// Fits a model to one dataset at one setting after another. A fit starts from the last one that had the same kind of
/// loss. Settings that prepare the rows alike share one problem.
/// </summary>
/// <param name="store">All rows, and their design.</param>
/// <param name="data">Those of them to fit.</param>
/// <param name="model">The model.</param>
/// <param name="compute">The device and the threads.</param>
internal sealed class ModelFitter(DesignStore store, Dataset data, ModelSpecification model, ComputeContext compute)
    : IDisposable
{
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
        foreach (BlendMember member in others)
        {
            LinearFit.Addend addend = member.Ridge is { } recipe
                ? FitRidge(recipe, penalties, control)
                : FitAlone(model.FamilyOf(member.Kind), member.Sparse!, control).AsAddend(isSparse: true);
            sum = sum.Plus(ByResponse(member.FactorOf), addend);
        }

        return sum.WithBackground();
    }

    /// <summary>
    /// Fits a setting and scores the held-out rows. A blend fits only its members, and forms no weights.
    /// </summary>
    /// <returns>The scores, whether all fits converged, and the last fit of a sparse model if there was one.</returns>
    public (float[] Scores, bool Converged, LinearFit? Sparse) Score(
        MultiTaskPenalties penalties,
        Dataset heldOut,
        SolveControl control
    )
    {
        float[]? sums = null;
        bool converged = true;
        LinearFit? sparse = null;
        foreach (BlendMember member in penalties.ParseBlend()?.Members ?? [new("", [1])])
        {
            float[] scores;
            bool hasConverged;
            if (member.Ridge is { } recipe)
            {
                (scores, hasConverged) = Ridges(penalties).Score(recipe, model.LossOf(recipe.Loss), control);
            }
            else
            {
                sparse = member.Sparse is null
                    ? FitOwn(penalties, control)
                    : FitAlone(model.FamilyOf(member.Kind), member.Sparse, control);
                (scores, hasConverged) = (ScoreUnseenByTheMean(sparse, heldOut), sparse.Solution.Converged);
            }

            converged &= hasConverged;
            member.AddScores(scores, sums ??= new float[scores.Length]);
        }

        return (sums!, converged, sparse);
    }

    /// <summary>The fitter of the ridges in a setting's blend.</summary>
    private RidgeFitter Ridges(MultiTaskPenalties penalties)
    {
        if (_ridges.Value is null || !Equals(_scalesOfRidges, penalties.Scales))
        {
            _scalesOfRidges = penalties.Scales;
            _ridges.Set(new(RidgeRows.Of(store, model.Rows.FitIntercept, model.Geometry), data, penalties.LabelScales));
        }

        return _ridges.Value!;
    }

    public void Dispose()
    {
        StartPath();
        foreach (PreparedProblem prepared in _problems.Values)
        {
            prepared.Dispose();
        }
    }

    private PreparedProblem Prepare(MultiTaskPenalties setting)
    {
        Preparation preparation = model.PreparationFor(setting);
        return _problems.TryGetValue(preparation, out PreparedProblem? known)
            ? known
            : _problems[preparation] = new(data, preparation, compute, model.Geometry, store);
    }

    private double[] ByResponse(Func<int, double> ofOutput) =>
        [.. Enumerable.Range(0, data.Responses).Select(response => ofOutput(response / data.Tasks.Length))];

    /// <summary>A task that is held out whole is scored as an unseen one would be: by the mean of the others.</summary>
    private float[] ScoreUnseenByTheMean(LinearFit fit, Dataset heldOut)
    {
        double[][] weights = [.. fit.Weights()];
        double[] biases = [.. fit.Biases];
        int tasks = data.Tasks.Length;
        ILookup<bool, int> bySeen = Enumerable
            .Range(0, tasks)
            .ToLookup(task => data.Tasks[task].Rows.Any(row => data.Weights[row] > 0));
        for (int first = 0; first < weights.Length && bySeen.Count == 2; first += tasks)
        {
            int[] seen = [.. bySeen[true].Select(task => first + task)];
            double[] mean = new double[data.FeatureCount];
            Array.ForEach(seen, own =>
                TensorPrimitives.MultiplyAdd<double>(weights[own], 1.0 / seen.Length, mean, mean)
            );
            double bias = seen.Average(own => biases[own]);
            foreach (int task in bySeen[false])
            {
                (weights[first + task], biases[first + task]) = (mean, bias);
            }
        }

        return heldOut.Score(weights, biases);
    }

    private LinearFit.Addend FitRidge(RidgeRecipe recipe, MultiTaskPenalties carrier, SolveControl control)
    {
        (double[][] weights, double[] biases, RidgeSolution solution) = Ridges(carrier)
            .Fit(recipe, model.LossOf(recipe.Loss), control);
        return new(weights, biases, IsSparse: false, solution.Gap, solution.Steps, solution.Converged);
    }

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

        Solution solution = path.Solver.Solve(loss, penalties, path.Last, control);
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
        int tasks = data.Tasks.Length;
        for (int task = 0; task < tasks && loss.CouplesOutputs && model.Rows.FitIntercept; task++)
        {
            int[] own = [.. Enumerable.Range(0, data.Outputs).Select(output => (output * tasks) + task)];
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
