using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// Fits sparse models to one dataset, at one setting after another. A fit starts from the last one that had the same
/// kind of loss. Settings that prepare the rows alike share one problem.
/// </summary>
/// <param name="store">All rows, and their design.</param>
/// <param name="data">Those of them to fit.</param>
internal sealed class SparseFitter(DesignStore store, Dataset data, ModelSpecification model, ComputeContext compute)
    : IDisposable
{
    private readonly Dictionary<Preparation, Problem> _problems = [];
    private readonly Dictionary<(MultiTaskModelKind, Preparation, LossTerm, bool HasBackground), Path> _paths = [];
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
        foreach (Problem problem in _problems.Values)
        {
            problem.ClearCache();
        }
    }

    public PenaltyScales Measure(ModelFamily family, MultiTaskPenalties setting, CancellationToken cancellation) =>
        family.Measure(Prepare(setting), model.DecodeLoss(setting), cancellation);

    public void Dispose()
    {
        StartPath();
        foreach (Problem problem in _problems.Values)
        {
            problem.Dispose();
        }
    }

    public Problem Prepare(MultiTaskPenalties setting)
    {
        Preparation preparation = model.PreparationFor(setting);
        return _problems.TryGetValue(preparation, out Problem? known)
            ? known
            : _problems[preparation] = ProblemBuilder.Build(data, preparation, compute, model.Geometry, store);
    }

    public LinearFit Fit(ModelFamily family, MultiTaskPenalties penalties, SolveControl control, int rounds = 0)
    {
        using var scope = NewDisposeScope();
        Problem problem = Prepare(penalties);
        LossTerm loss = model.DecodeLoss(penalties);
        var key = (
            family.Kind,
            model.PreparationFor(penalties),
            model.LossOf(penalties),
            penalties.BackgroundRegularization is not null
        );
        if (!_paths.TryGetValue(key, out Path? path))
        {
            _paths[key] = path = new(family.OpenSolver(problem, loss)) { Last = _start };
            _start = null;
        }

        Solution solution = path.Solver.Solve(loss, new(family.Kind, penalties, rounds), path.Last, control);
        path.Last = double.IsFinite(solution.Value) ? solution : null;

        using ILoss function = loss.On(problem);
        LossOffsets offsets = function.OffsetsAt(solution.Scores);
        var fit = new LinearFit(
            problem.Units.Weights(solution.Weights),
            offsets.Background is null ? null : problem.Units.Weights(offsets.Background),
            Biases: [],
            FitSummary.Of(solution),
            [new(family.Kind, solution, problem)]
        );

        double[] biases =
        [
            .. fit.Weights()
                .Select(
                    (weights, response) =>
                        (offsets.Biases[response] * problem.Units.LabelScales[response])
                        - problem.Units.ScoreOfCenter(response, weights)
                ),
        ];

        // A softmax ignores a common shift, so each task's biases are given a mean of 0.
        int tasks = data.Tasks.Length;
        for (int task = 0; task < tasks && loss.CouplesOutputs && model.Rows.FitIntercept; task++)
        {
            int[] responses = [.. Enumerable.Range(0, biases.Length / tasks).Select(output => (output * tasks) + task)];
            double mean = responses.Average(response => biases[response]);
            Array.ForEach(responses, response => biases[response] -= mean);
        }

        return fit with
        {
            Biases = biases,
        };
    }

    private sealed record Path(ISolver<SparseCandidate> Solver)
    {
        public Solution? Last { get; set; }
    }
}
