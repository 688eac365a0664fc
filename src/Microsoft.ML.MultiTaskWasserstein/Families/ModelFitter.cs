using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Datasets;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// Fits a model to one dataset at one setting after another. A fit starts from the last one that had the same kind of
/// loss. Settings that prepare the rows alike share one problem.
/// </summary>
internal sealed class ModelFitter(Dataset data, ModelSpecification model, ComputeContext compute) : IDisposable
{
    private readonly Dictionary<Preparation, PreparedProblem> _problems = [];
    private readonly Dictionary<(Preparation, MultiTaskLoss, bool HasBackground), Path> _paths = [];
    private Solution? _start;

    /// <summary>
    /// Forgets all earlier fits, so that the next one depends only on its setting and on a given start.
    /// </summary>
    public void StartPath(Solution? start = null)
    {
        _start = start;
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

    public PenaltyScales Measure(MultiTaskPenalties setting, CancellationToken cancellation) =>
        model.Family.Measure(Prepare(setting).Problem, model.DecodeLoss(setting), cancellation);

    public LinearFit Fit(MultiTaskPenalties penalties, SolveControl control)
    {
        LinearFit first = FitAlone(penalties, control);
        return penalties.SecondModel is { } second
            ? first
                .Times(penalties.FirstModelFactor ?? 1)
                .Plus(penalties.SecondModelFactor ?? 1, FitAlone(second, control))
            : first;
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
            : _problems[preparation] = new(data, preparation, compute, model.Geometry);
    }

    private LinearFit FitAlone(MultiTaskPenalties penalties, SolveControl control)
    {
        using var scope = NewDisposeScope();
        (PreparedProblem prepared, LossTerm loss) = (Prepare(penalties), model.DecodeLoss(penalties));
        var key = (
            model.PreparationFor(penalties),
            model.LossOf(penalties),
            penalties.BackgroundRegularization is not null
        );
        if (!_paths.TryGetValue(key, out Path? path))
        {
            _paths[key] = path = new(model.Family.OpenSolver(prepared.Problem, loss)) { Last = _start };
            _start = null;
        }

        Solution solution = path.Solver.Solve(loss, penalties, path.Last, control);
        path.Last = double.IsFinite(solution.Value) ? solution : null;

        using ILoss function = loss.On(prepared.Problem);
        LossOffsets offsets = function.OffsetsAt(prepared.Problem.UploadRows(solution.Scores));
        var fit = new LinearFit(
            solution,
            prepared,
            prepared.ToOriginalUnits(solution.Weights),
            offsets.Background is null ? null : prepared.ToOriginalUnits(offsets.Background),
            []
        );

        // A squared loss sees centred labels.
        double Baseline(int task) =>
            model.LossOf(penalties) == MultiTaskLoss.Squared
                ? prepared.LabelMeans[task]
                    - (model.Labels == LabelKind.Boolean ? ModelSpecification.BooleanThreshold : 0)
                : 0;
        double[] biases =
        [
            .. fit.Weights()
                .Select(
                    (own, task) =>
                        Baseline(task)
                        + (offsets.Biases[task] * prepared.LabelScales[task])
                        - prepared.ScoreOfCenter(task, own)
                ),
        ];

        // A softmax ignores a common shift, so its biases are given a mean of 0.
        double shift =
            model.LossOf(penalties) == MultiTaskLoss.Multinomial && model.Rows.FitIntercept ? biases.Average() : 0;
        return fit with { Biases = Array.ConvertAll(biases, bias => bias - shift) };
    }

    private sealed record Path(ISolver<MultiTaskPenalties> Solver)
    {
        public Solution? Last { get; set; }
    }
}
