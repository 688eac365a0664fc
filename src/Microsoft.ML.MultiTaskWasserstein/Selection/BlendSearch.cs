using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Ridges;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static Microsoft.ML.MultiTaskWasserstein.Selection.BlendMembers;
using static Microsoft.ML.MultiTaskWasserstein.Selection.MemberTrial;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Tries the <see cref="BlendMembers"/> and the sparse models from the cheapest on, as far as the
/// <see cref="BlendBudget"/> admits them, and averages them by their <see cref="Shares"/>. An average of linear models
/// is a linear model.
/// </summary>
internal sealed class BlendSearch
{
    /// <summary>About the fits on a path of a sparse model.</summary>
    private const int FitsOfAPath = 8;

    /// <summary>How many times more such a fit costs under a log-loss.</summary>
    private const int LogLossFactor = 20;

    /// <summary>Members differ by far more than a fit to this gap differs from its optimum.</summary>
    private const double MemberTolerance = 1e-4;

    private readonly FoldScheduler _folds;
    private readonly CandidatePaths _paths;
    private readonly ModelSpecification _model;
    private readonly MultiTaskPenalties _context;
    private readonly RidgePaths _ridges;
    private readonly HeldOutError _error;
    private readonly PathSearch _search;
    private readonly BlendBudget _budget = new();
    private readonly List<MemberTrial> _trials = [];
    private readonly HashSet<MemberTrial> _triedAgain = [];

    public BlendSearch(FoldScheduler folds, CandidatePaths paths)
    {
        _paths = paths;
        _model = folds.Model;

        // Least squares is the cheapest, so a classifier's members start with it unless its loss has been settled.
        bool choosesLoss = _model.Labels != LabelKind.Number && paths is { AllOpen: true, Context.Loss: null };
        _context = choosesLoss
            ? paths.Context with
            {
                Loss = LossTable.Find(_model.Labels, loss => loss.IsQuadratic),
            }
            : paths.Context;
        LogLoss = choosesLoss ? LossTable.Find(_model.Labels, loss => loss.GivesLogits) : null;
        Carrier = paths.WithoutWeights(_context);
        _ridges = new(folds, Carrier);
        _folds = folds with
        {
            LeastTolerance = MemberTolerance,
            Count = BlendBudget.FoldsToScore(folds.Folds, _ridges.Rows.Work),
        };
        _error = new(_folds, byLogLoss: _model.Labels != LabelKind.Number, _context.LabelScales);
        _search = new(_folds, _error);
    }

    /// <summary>The loss under which members are tried a second time, if any.</summary>
    private MultiTaskLoss? LogLoss { get; }

    private MultiTaskPenalties Carrier { get; }

    private RidgeWork Work => _ridges.Rows.Work;

    public SearchResult Run()
    {
        TryRidges([.. Basic, .. Blurred]);

        // The first sparse model always runs, and each further one follows those before it.
        string[] sparse = [];
        foreach (ModelFamily family in _model.Family.Relatives.Append(_model.Family))
        {
            TryAgainUnderLogLoss();
            sparse = [.. sparse, .. TrySparse(family, after: sparse)];
        }

        TryRidges(Focused);
        TryAgainUnderLogLoss();

        ScoredCandidate blend = BlendAverage.Of(_trials, Carrier, _error);
        return new(blend, [.. _search.Table, blend], _error.WithoutFeatures(), blend.LogitScale)
        {
            LeftOut = [.. _budget.LeftOut],
            Leader = Leader(_trials),
        };
    }

    /// <summary>The user's settings with the best of the ridges that a background can be.</summary>
    public MultiTaskPenalties WithBestBackground()
    {
        TryRidges([.. Basic.Where(member => member.Needs != Needs.UnequalUnits), .. Blurred]);
        return _context.Or(_ridges.AsBackground(RidgePaths.RecipeOf(Leader(_trials))!));
    }

    /// <summary>
    /// Members lead if all others are a standard error behind. A member with no relatives always runs.
    /// </summary>
    private Standing StandingOf(string[] names)
    {
        ILookup<bool, MemberTrial> byKin = _trials.ToLookup(trial => names.Contains(trial.Member));
        if (!byKin[true].Any())
        {
            return new(0, Leads: names.Length == 0);
        }

        ScoredCandidate best = Leader(byKin[true]);
        return new(
            Shares.Beside(best, Leader(_trials)),
            byKin[false].All(other => other.Best.StandardErrorsBehind(best) > 1)
        );
    }

    private void Try(
        string member,
        ModelFamily? family,
        bool isRepeat,
        double work,
        Standing relatives,
        Func<PenaltyPath[]> paths
    )
    {
        if (_budget.Admits(MemberTrial.NameOf(member, isRepeat), _folds.Count * work, relatives))
        {
            // A sparse path that is far behind is not worth its slow end. A ridge's is cheap, and starts far behind.
            double? rival = family is null ? null : Leader(_trials).Error;
            _trials.Add(new(member, family, isRepeat, _search.Follow(paths(), rival)));
        }
    }

    private void TryRidges(RidgeMember[] members)
    {
        foreach (RidgeMember member in members.Where(member => Has(member.Needs)))
        {
            double work = (1 + member.Rounds) * Work.Squared;
            Try(member.Name, family: null, isRepeat: false, work, StandingOf(member.After), () =>
                [_ridges.Tuned(member.Name, RecipeOf(member))]
            );
        }
    }

    /// <summary>A member starts from the pooling and the strength of the best ridge so far.</summary>
    private RidgeRecipe RecipeOf(RidgeMember member)
    {
        RidgeRecipe best =
            _trials.Count == 0 ? new() : RidgePaths.RecipeOf(Leader(_trials.Where(own => own.Family is null)))!;
        RidgeRecipe recipe = member.Recipe(new() { OwnWeights = best.OwnWeights, OwnBias = best.OwnBias });
        bool standardizes = recipe.View.Standardized || _model.Rows.Standardize || UnitsMislead();
        return recipe with
        {
            View = (Has(Needs.Geometry) ? recipe.View : new()) with { Standardized = standardizes },
            Rounds = [.. Enumerable.Repeat(best.Strengths, member.Rounds)],
            Loss = _context.Loss,
        };
    }

    private bool Has(Needs needs) =>
        needs switch
        {
            Needs.UnequalUnits => !_model.Rows.Standardize,
            Needs.Tasks => _ridges.Rows.Tasks > 1,
            Needs.Geometry => _ridges.Rows.CanBlur,
            _ => true,
        };

    /// <summary>Whether the ridge on standardised features has left the plain one no share.</summary>
    private bool UnitsMislead() =>
        _trials is [var plain, { Member: Standardized } standardized, ..]
        && Shares.Beside(plain.Best, Leader([plain, standardized])) < Shares.Negligible;

    /// <summary>Each name among a family's paths is a member, and the first is the relative of the others.</summary>
    private string[] TrySparse(ModelFamily family, string[] after)
    {
        IGrouping<string, PenaltyPath>[] members = [.. SparsePaths(family, _context).GroupBy(path => path.Name)];
        foreach (IGrouping<string, PenaltyPath> member in members)
        {
            Standing standing = StandingOf(member == members[0] ? after : [members[0].Key]);
            Try(member.Key, family, isRepeat: false, member.Count() * WorkOf(family), standing, () => [.. member]);
        }

        return Array.ConvertAll(members, member => member.Key);
    }

    /// <summary>The two losses err on different rows, so their average is usually better than either.</summary>
    private void TryAgainUnderLogLoss()
    {
        if (LogLoss is not { } loss)
        {
            return;
        }

        // A ridge is judged among the members under the squared loss, since a log-loss often leaves them all behind.
        MemberTrial[] firsts = [.. _trials.Where(trial => !trial.IsRepeat)];
        ScoredCandidate leader = Leader(firsts);

        // No ridge's admission depends on another's result, so they wait and are fitted together.
        List<(string Member, PenaltyPath Path)> waiting = [];
        void FitWaiting()
        {
            PathResult[] results = waiting.Count == 0 ? [] : _search.FollowEach([.. waiting.Select(own => own.Path)]);
            _trials.AddRange(waiting.Zip(results, (own, result) => new MemberTrial(own.Member, null, true, result)));
            waiting.Clear();
        }

        foreach (MemberTrial trial in firsts.Where(_triedAgain.Add).OrderBy(trial => trial.Best.Error).ToArray())
        {
            if (trial.Family is { } family)
            {
                FitWaiting();
                Try(
                    trial.Member,
                    family,
                    isRepeat: true,
                    LogLossFactor * WorkOf(family),
                    StandingOf([trial.Member]),
                    () =>
                        [
                            SparsePaths(family, _context with { Loss = loss })
                                .Where(path => path.Name == trial.Member)
                                .ElementAt(trial.Result.Path),
                        ]
                );
                continue;
            }

            RidgeRecipe recipe = RidgePaths.RecipeOf(trial.Best)!;
            double work = Work.LogLoss + (recipe.Rounds.Length * Work.Squared);
            var standing = new Standing(Shares.Beside(trial.Best, leader), Leads: ReferenceEquals(trial.Best, leader));
            string name = MemberTrial.NameOf(trial.Member, isRepeat: true);
            if (_budget.Admits(name, _folds.Count * work, standing))
            {
                waiting.Add((trial.Member, _ridges.UnderLogLoss(name, recipe, loss)));
            }
        }

        FitWaiting();
    }

    private double WorkOf(ModelFamily family) => FitsOfAPath * family.StepsOfAFit * Work.Step;

    /// <summary>The weak end of a path is where ridges do better, and far faster, so none is extended.</summary>
    private PenaltyPath[] SparsePaths(ModelFamily family, MultiTaskPenalties context) =>
        Array.ConvertAll(_paths.Of(family, context, isCoarse: true, isForBlend: true), path =>
        {
            MultiTaskPenalties Carried(MultiTaskPenalties setting) =>
                family.Kind == _model.Family.Kind
                    ? setting
                    : Carrier.Carrying(new(path.Name, [1]) { Sparse = setting, Kind = family.Kind });

            static MultiTaskPenalties Own(MultiTaskPenalties setting) => setting.Carried()?.Sparse ?? setting;
            return path with
            {
                Candidates = Array.ConvertAll(path.Candidates, Carried),
                IsOpenEnded = false,
                ByOutput = path.ByOutput is { } combine
                    ? (common, byOutput) => Carried(combine(Own(common), Array.ConvertAll(byOutput, Own)))
                    : null,
            };
        });
}
