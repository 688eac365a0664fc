using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Tries the <see cref="BlendMembers"/> from the cheapest on, within the <see cref="BlendBudget"/>, and averages them
/// by their <see cref="MemberWeights"/>. An average of linear models is a linear model.
/// </summary>
internal sealed class BlendSearch
{
    /// <summary>Members differ by far more than a fit to this gap differs from its optimum.</summary>
    private const double MemberTolerance = 1e-4;

    /// <summary>Folds are held out until so many rows are, which is enough to tell members apart.</summary>
    private const int HeldOutRows = 1000;

    /// <summary>About how many times as much a sparse model costs under a log-loss.</summary>
    private const double LogLossFactor = 8;

    /// <summary>The same for a fit off a path, at another reach or reweighted, beside one along it.</summary>
    private const double NearbyFactor = 3;

    private readonly CandidatePaths _paths;
    private readonly ModelSpecification _model;
    private readonly MultiTaskPenalties _context;
    private readonly MultiTaskLoss? _logLoss;
    private readonly RidgePaths _ridges;
    private readonly ScoreTable _table;
    private readonly FoldScheduler _folds;
    private readonly BlendBudget _budget;
    private readonly List<MemberTrial> _trials = [];

    public BlendSearch(FoldScheduler folds, CandidatePaths paths, BlendBudget budget)
    {
        (_paths, _model, _budget) = (paths, folds.Model, budget);

        // Least squares is the cheapest, so a classifier's members start with it unless its loss has been settled.
        bool choosesLoss = _model.Labels != LabelKind.Number && paths is { AllOpen: true, Context.Loss: null };
        MultiTaskLoss? first = choosesLoss
            ? LossTable.Find(_model.Labels, loss => loss.IsQuadratic)
            : paths.Context.Loss;
        _logLoss = choosesLoss ? LossTable.Find(_model.Labels, loss => loss.GivesLogits) : null;
        _context = paths.Context with { Loss = first };
        folds = folds with { LeastTolerance = MemberTolerance, Count = folds.Folds.CountHolding(HeldOutRows) };
        _ridges = new(folds, _context.LabelScales);
        _table = new(folds, byLogLoss: _model.Labels != LabelKind.Number, _context.LabelScales);
        _folds = folds;
    }

    public SearchResult Run()
    {
        // With one response the group Lasso is the Lasso.
        ModelFamily[] families =
        [
            .. _model.Family.Prerequisites.Where(family => _paths.Responses > 1 || family is not GroupLassoFamily),
            _model.Family,
        ];
        string NameOf(ModelFamily family) => SparsePaths(family, _context)[0].Name;
        foreach (Member[] stage in BlendMembers.Stages(families, NameOf, hasPeers: _paths.Responses > 1))
        {
            MemberTrial[] bestFirst = [.. Try(stage).OrderBy(trial => trial.Result.Best.Error)];
            MemberTrial[] repeats = Try(_logLoss is null ? [] : bestFirst.Select(trial => new LogLossMember(trial)));
            if (bestFirst is [{ Member: SparseMember sparse }] && sparse.Family == _model.Family)
            {
                Refine(Leader([.. bestFirst, .. repeats]));
            }
        }

        var withoutWeights = new SparseCandidate(_model.Family.Kind, _paths.WithoutWeights(_context));
        MultiTaskPenalties SettingOf(ScoredCandidate row) =>
            CandidateText.Write(row.Candidate, row.Name, withoutWeights);
        return new(BlendAverage.Of(_trials, _table), _table, SettingOf)
        {
            LeftOut = [.. _budget.LeftOut],
            Leader = Leader(_trials).Result.Best,
        };
    }

    /// <summary>The user's settings with the best of the ridges that a background can be.</summary>
    public MultiTaskPenalties WithBestBackground()
    {
        Try(BlendMembers.Basic.Except([BlendMembers.Standardized]));
        return _context.Or(_ridges.AsBackground(RecipeOf(Leader(_trials))));
    }

    private static MemberTrial Leader(IEnumerable<MemberTrial> trials)
    {
        ScoredCandidate best = ScoredCandidate.Best([.. trials.Select(trial => trial.Result.Best)]);
        return trials.First(trial => ReferenceEquals(trial.Result.Best, best));
    }

    private static RidgeRecipe RecipeOf(MemberTrial trial) => ((RidgeCandidate)trial.Result.Best.Candidate).Recipe;

    /// <summary>
    /// Moves the model's own member in its family's directions, each step in place of the last, and then reweights it.
    /// </summary>
    private void Refine(MemberTrial trial)
    {
        int place = _trials.IndexOf(trial);
        PathResult best = PathSearch.Climb(trial.Result, _paths.DirectionsFrom(trial.Result), (last, path) =>
            Run(new NearbyMember(_trials[place] = trial with { Result = last }, path))?.Result
        );
        _trials[place] = trial with { Result = best };
        if (_model.Family.ReweightingRounds is > 0 and int rounds)
        {
            var reweighted = (SparseCandidate)best.Best.Candidate with { Rounds = rounds };
            Try([new NearbyMember(_trials[place], new($"reweighted {trial.Member.Name}", [reweighted]))]);
        }
    }

    /// <summary>The one loop over members. It returns the trials that it adds.</summary>
    private MemberTrial[] Try(IEnumerable<Member> members)
    {
        int before = _trials.Count;
        foreach (Member member in members.Where(member => Has(member.Needs)))
        {
            if (Run(member) is { } trial)
            {
                _trials.Add(trial);
            }
        }

        return [.. _trials.Skip(before)];
    }

    /// <summary>Scores a member, unless the budget leaves it out.</summary>
    private MemberTrial? Run(Member member)
    {
        double? rival = _trials.Count > 0 ? Leader(_trials).Result.Best.Error : null;
        MemberTrial Fit(WorkMeter meter)
        {
            int before = _table.Rows.Count;
            PathResult? near = (member as NearbyMember)?.From.Result;
            PathResult result = SearchFrom(near).Follow(PathsOf(member, meter), meter, rival, near);
            return new(member, result, meter.Spent, _table.Rows.Count - before);
        }

        return _budget.Run(member.Name, PrerequisiteOf(member), ExpectedWork(member), member is RidgeMember, Fit);
    }

    /// <summary>
    /// Fits near a good one differ by a small part of its error. So their tolerance is a fraction of that error, and
    /// not of the error with no features.
    /// </summary>
    private PathSearch SearchFrom(PathResult? near)
    {
        double left = near?.Best.Error / _table.WithoutFeatures().Error is double ratio and < 1 ? ratio : 1;
        return new(_folds with { LeastTolerance = MemberTolerance * left }, _table);
    }

    /// <summary>
    /// A prerequisite leads if all other members are a standard error behind it. A log-loss often leaves all members
    /// under the squared loss behind, so a ridge's repeat looks only at those, and follows up the best of them.
    /// </summary>
    private Prerequisite? PrerequisiteOf(Member member)
    {
        bool repeatsRidge = member is LogLossMember { First.Member: RidgeMember };
        MemberTrial[] field = [.. _trials.Where(trial => !repeatsRidge || trial.Member is not LogLossMember)];
        ILookup<bool, MemberTrial> isBefore = field.ToLookup(trial => member.After?.Invoke(trial.Member) == true);
        if (!isBefore[true].Any())
        {
            return member.After is null ? null : new(Weight: 0, Leads: false);
        }

        MemberTrial best = Leader(isBefore[true]);
        double margin = repeatsRidge ? 0 : 1;
        double Gain() => Math.Max(0, 1 - (best.Result.Best.Error / Leader(isBefore[false]).Result.Best.Error));
        return new(
            MemberWeights.Beside(best.Result.Best, Leader(field).Result.Best),
            isBefore[false].All(other => other.Result.Best.StandardErrorsBehind(best.Result.Best) > margin),
            member is NearbyMember ? best.Work * Gain() : null
        );
    }

    private double ExpectedWork(Member member) =>
        member switch
        {
            RidgeMember ridge => _ridges.WorkOf(RecipeOf(ridge)),
            SparseMember sparse => sparse.Family.PassesOfASearch * _ridges.WorkOfAPass,
            NearbyMember nearby => NearbyFactor * nearby.From.Work / nearby.From.Candidates,
            LogLossMember { First.Member: SparseMember sparse } => LogLossFactor * ExpectedWork(sparse),
            _ => _ridges.WorkOf(RecipeOf(((LogLossMember)member).First) with { Loss = _logLoss }),
        };

    private SearchPath<Candidate>[] PathsOf(Member member, WorkMeter meter) =>
        member switch
        {
            RidgeMember ridge => [_ridges.Tuned(ridge.Name, RecipeOf(ridge), meter)],
            SparseMember sparse => SparsePaths(sparse.Family, _context),
            NearbyMember nearby => [nearby.Path],
            LogLossMember { First: { Member: SparseMember sparse } first } =>
            [
                SparsePaths(sparse.Family, _context with { Loss = _logLoss })[first.Result.Path] with
                {
                    Name = member.Name,
                },
            ],
            _ => [_ridges.UnderLogLoss(member.Name, RecipeOf(((LogLossMember)member).First) with { Loss = _logLoss })],
        };

    private SearchPath<Candidate>[] SparsePaths(ModelFamily family, MultiTaskPenalties context) =>
        _paths.Of(family, context, isCoarse: true, isForBlend: true);

    /// <summary>A ridge takes what it leaves open from the best ridge so far.</summary>
    private RidgeRecipe RecipeOf(RidgeMember member)
    {
        MemberTrial[] ridges = [.. _trials.Where(trial => trial.Result.Best.Candidate is RidgeCandidate)];
        RidgeRecipe best = ridges.Length > 0 ? RecipeOf(Leader(ridges)) : new();
        (double weights, double bias) = member.Pooling ?? (best.PerTaskWeights, best.PerTaskBias);
        bool standardizes = member.View.Standardized || _model.Rows.Standardize || UnitsMislead();
        return new()
        {
            View = (Has(Needs.Geometry) ? member.View : new()) with { Standardized = standardizes },
            PerTaskWeights = weights,
            PerTaskBias = bias,
            Rounds = [.. Enumerable.Repeat(best.Strengths, member.Rounds)],
            Loss = _context.Loss,
        };
    }

    private bool Has(Needs needs) =>
        needs switch
        {
            Needs.UnequalUnits => !_model.Rows.Standardize && _ridges.Rows.HasUnequalUnits,
            Needs.Tasks => _ridges.Rows.Tasks > 1,
            Needs.Geometry => _ridges.Rows.CanBlur,
            _ => true,
        };

    /// <summary>Whether the ridge on standardised features has left the plain one no weight.</summary>
    private bool UnitsMislead() =>
        _trials is [var plain, var second, ..]
        && second.Member == BlendMembers.Standardized
        && MemberWeights.Beside(plain.Result.Best, Leader([plain, second]).Result.Best) < MemberWeights.Negligible;
}
