using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Families;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// The automatic choice of all that the user left open. With few rows, the best of many candidates is mostly the
/// luckiest. So a search that may use a background starts from the best one, which is cheap and steady, and gives it up
/// only for a candidate that is clearly better on the same rows.
/// </summary>
internal sealed class PenaltySearch
{
    /// <summary>The model's paths are skipped if its scout's error is this many times the background's.</summary>
    private const double Hopeless = 1.1;

    /// <summary>Expensive paths are tried if their cheap stand-in's error is below this many times the best.</summary>
    private const double Promising = 1.1;

    /// <summary>
    /// The sparse part takes over some of a background's work, so a stronger ridge is tried beside it too.
    /// </summary>
    private const double StrongerBackground = 30;

    /// <summary>
    /// By how many standard errors a candidate must win. Log-losses on few rows are ruled by the odd confident mistake,
    /// and need the wider margin.
    /// </summary>
    private const double Margin = 0.5;
    private const double LogLossMargin = 2;

    private readonly CandidatePaths _paths;
    private readonly SearchRequest _request;
    private readonly ModelSpecification _model;
    private readonly BackgroundSearch? _background;
    private readonly SearchScope _scope;
    private readonly PathSearch _search;
    private readonly List<ScoredCandidate> _sparse = [];

    public PenaltySearch(
        FoldScheduler folds,
        CandidatePaths paths,
        SearchRequest request,
        FitCounter counter,
        ComputeContext compute,
        CancellationToken cancellation
    )
    {
        (_paths, _request, _model) = (paths, request, folds.Model);
        var tuner = new BackgroundTuner(folds.Folds, _model, compute, cancellation);
        _scope = new(_model, request, folds.Folds.Data, paths.IsTall, tuner.IsAffordable);
        Context = new() { LabelScales = _scope.LabelScales };
        var error = new HeldOutError(folds, _scope.ComparesByLogLoss, _scope.LabelScales);

        // The weak end of a path is where a background does better, and far faster.
        _search = new(folds, error, counter, extends: !_scope.HasBackground);
        _background = _scope.HasBackground ? new(folds, error, counter, tuner, paths, request) : null;
    }

    /// <summary>What all of the model's own candidates have in common.</summary>
    public MultiTaskPenalties Context { get; }

    /// <summary>Every candidate that was eligible.</summary>
    public ScoredCandidate[] Table => [.. MayStandAlone ? _background?.Table ?? [] : [], .. _sparse];

    /// <inheritdoc cref="PathSearch.RanOut"/>
    public bool RanOut => _search.RanOut;

    /// <summary>
    /// Whether a background alone is a candidate, which it is not if the user has set any of the model's penalties.
    /// </summary>
    private bool MayStandAlone => _scope.AllOpen;

    public ScoredCandidate Run()
    {
        if (_background?.Run(Context) is not var (incumbent, setting))
        {
            FollowUnderLogLoss(Follow(_paths.Under(Context)));
            return ScoredCandidate.Best(_sparse);
        }

        if (_request.FitBackground == true)
        {
            FollowBeside(setting, setting.WithBackgroundTimes(StrongerBackground));
        }
        else
        {
            Challenge(incumbent, setting);
        }

        if (!MayStandAlone)
        {
            return ScoredCandidate.Best(_sparse);
        }

        return incumbent.LogitScale is null
            ? WinnerOrAverage(incumbent)
            : incumbent.UnlessBeatenBy(_sparse, LogLossMargin);
    }

    /// <summary>
    /// Dense and sparse weights that the folds cannot tell apart may still be far apart on new rows. Their average is
    /// never worse than their mean error.
    /// </summary>
    private ScoredCandidate WinnerOrAverage(ScoredCandidate background)
    {
        ScoredCandidate winner = background.UnlessBeatenBy(_sparse, Margin);
        if (
            !ReferenceEquals(winner, background)
            || _sparse.Count == 0
            || ScoredCandidate.Best(_sparse) is not { Converged: true, Penalties.BackgroundRegularization: null } sparse
            || !ReferenceEquals(sparse.UnlessBeatenBy([background], Margin), sparse)
        )
        {
            return winner;
        }

        MultiTaskPenalties average = sparse.Penalties with
        {
            FirstModelFactor = 0.5,
            SecondModel = background.Penalties,
            SecondModelFactor = 0.5,
        };
        _sparse.AddRange(
            _search.Follow(
                [
                    [average],
                ],
                segments: 1
            )[0]
        );
        return ScoredCandidate.Best([background, _sparse[^1]]);
    }

    /// <summary>
    /// The index of the path that stands for all of a model's: MTW's middle sharp one, or a middling ratio of the Dirty
    /// model.
    /// </summary>
    private static int TypicalOf(MultiTaskPenalties[][] paths) => (paths.Length - 1) / 3;

    /// <summary>
    /// At most about three candidates for each power of ten, for the losses whose fits are expensive.
    /// </summary>
    private MultiTaskPenalties[] Thinned(MultiTaskPenalties[] path) =>
        _paths.Segments == 1
            ? path
            :
            [
                .. path.Where(
                    (_, index) => index % Math.Max(1, (int)Math.Round(path.Length / (1.6 * _paths.Segments))) == 0
                ),
            ];

    /// <summary>
    /// Tries ever more expensive sparse candidates, for as long as those before have come near the background.
    /// </summary>
    private void Challenge(ScoredCandidate incumbent, MultiTaskPenalties background)
    {
        MultiTaskPenalties[]? scout = _paths.Scout(
            Context with
            {
                Loss = _request.Given.Loss ?? MultiTaskLoss.Squared,
            }
        );
        double scouted = scout is null
            ? 0
            : _search.Follow([scout], _paths.Segments)[0].Min(candidate => candidate.Error);
        if (!(scouted < Hopeless * incumbent.Error))
        {
            return;
        }

        MultiTaskPenalties[][] paths = _paths.Under(Context);
        int typical = TypicalOf(paths);
        ScoredCandidate[] first = Follow([paths[typical]])[0];
        if (Math.Min(scouted, first.Min(candidate => candidate.Error)) < incumbent.Error)
        {
            FollowUnderLogLoss([.. Follow(paths[..typical]), first, .. Follow(paths[(typical + 1)..])]);
            FollowBeside(
                _scope.LogLossIsCheap || _model.LossOf(background).IsQuadratic ? [background] : []
            );
        }
    }

    /// <summary>Expensive paths are followed only if the cheap one before them comes near the best so far.</summary>
    private ScoredCandidate[][] Follow(MultiTaskPenalties[][] paths)
    {
        int cheap = paths.TakeWhile(path => !_model.Family.IsExpensive(path[0])).Count();
        if (cheap > 0 && cheap < paths.Length)
        {
            ScoredCandidate[][] first = Follow(paths[..cheap]);
            return ScoredCandidate.Best(first[^1]).Error < Promising * ScoredCandidate.Best(_sparse).Error
                ? [.. first, .. Follow(paths[cheap..])]
                : first;
        }

        ScoredCandidate[][] scored = paths.Length == 0 ? [] : _search.Follow(paths, _paths.Segments);
        _sparse.AddRange(scored.SelectMany(path => path));
        return scored;
    }

    /// <summary>Which of a model's paths is best hardly depends on the loss, so only that one is tried again.</summary>
    private void FollowUnderLogLoss(ScoredCandidate[][] scored)
    {
        ScoredCandidate best = ScoredCandidate.Best(_sparse);
        if (_scope.TriesLogLoss && (_scope.LogLossIsCheap || best.HidesAClass))
        {
            Follow([
                Thinned(
                    _paths.Under(Context with { Loss = LossTable.Find(_model.Labels, own => own.GivesLogits)!.Value })[
                        Array.FindIndex(scored, path => path.Contains(best))
                    ]
                ),
            ]);
        }
    }

    private void FollowBeside(params MultiTaskPenalties[] backgrounds) =>
        Follow([.. backgrounds.Select(_paths.Under).Select(all => Thinned(all[TypicalOf(all)]))]);
}
