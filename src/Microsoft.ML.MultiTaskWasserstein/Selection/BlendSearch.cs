using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Ridges;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using static Microsoft.ML.MultiTaskWasserstein.Selection.BlendMembers;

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

    private const string SecondSuffix = ", under the log-loss";

    private readonly FoldScheduler _folds;
    private readonly CandidatePaths _paths;
    private readonly ModelSpecification _model;
    private readonly MultiTaskPenalties _context;
    private readonly RidgePaths _ridges;
    private readonly HeldOutError _error;
    private readonly PathSearch _search;
    private readonly BlendBudget _budget = new();
    private readonly List<Trial> _trials = [];
    private readonly HashSet<Trial> _triedAgain = [];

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
        _folds = folds with { LeastTolerance = 1e-4, Count = BlendBudget.FoldsToScore(folds.Folds, _ridges.Rows.Work) };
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

        ScoredCandidate blend = Average();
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

    private static ScoredCandidate Leader(IEnumerable<Trial> trials) =>
        ScoredCandidate.Best([.. trials.Select(trial => trial.Result.Best)]);

    /// <summary>Members lead if all others are a standard error behind. A member with no relatives always runs.</summary>
    private Standing StandingOf(string[] names)
    {
        ILookup<bool, Trial> byKin = _trials.ToLookup(trial =>
            names.Contains(trial.Name.Replace(SecondSuffix, "", StringComparison.Ordinal))
        );
        if (!byKin[true].Any())
        {
            return new(0, Leads: names.Length == 0);
        }

        ScoredCandidate best = Leader(byKin[true]);
        return new(
            Shares.Beside(best, Leader(_trials)),
            byKin[false].All(other => other.Result.Best.StandardErrorsBehind(best) > 1)
        );
    }

    private void Try(string name, double work, Standing relatives, ModelFamily? family, Func<PenaltyPath[]> paths)
    {
        if (_budget.Admits(name, _folds.Count * work, relatives))
        {
            _trials.Add(new(name, family, _search.Follow(paths(), _trials.Count == 0 || family is null ? null : Leader(_trials).Error)));
        }
    }

    private void TryRidges(RidgeMember[] members)
    {
        foreach (RidgeMember member in members.Where(member => Has(member.Needs)))
        {
            RidgeRecipe? best = _trials.Count == 0 ? null : RidgePaths.RecipeOf(Leader(_trials.Where(own => own.Family is null)));
            RidgeRecipe recipe = member.Recipe(
                new()
                {
                    View = new(Standardized: _model.Rows.Standardize || UnitsMislead()),
                    OwnWeights = best?.OwnWeights ?? 0,
                    OwnBias = best?.OwnBias ?? 0,
                }
            );
            recipe = recipe with
            {
                View = Has(Needs.Geometry) ? recipe.View : new(recipe.View.Standardized),
                Rounds = [.. Enumerable.Repeat(best?.Strengths ?? [], member.Rounds)],
                Loss = _context.Loss,
            };
            recipe = _model.Rows.Standardize ? recipe with { View = recipe.View with { Standardized = true } } : recipe;
            double work = (1 + member.Rounds) * Work.Squared;
            Try(member.Name, work, StandingOf(member.After), family: null, () => [_ridges.Tuned(member.Name, recipe)]);
        }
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
        _trials is [var plain, var standardized, ..]
        && standardized.Name == Basic[1].Name
        && Shares.Beside(plain.Result.Best, Leader([plain, standardized])) < Shares.Negligible;

    /// <summary>Each name among a family's paths is a member, and the first is the relative of the others.</summary>
    private string[] TrySparse(ModelFamily family, string[] after)
    {
        IGrouping<string, PenaltyPath>[] members = [.. SparsePaths(family, _context).GroupBy(path => path.Name)];
        foreach (IGrouping<string, PenaltyPath> member in members)
        {
            Standing standing = StandingOf(member == members[0] ? after : [members[0].Key]);
            Try(member.Key, member.Count() * WorkOf(family), standing, family, () => [.. member]);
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

        // Each is judged among the members under the squared loss.
        Trial[] squared = [.. _trials.Where(trial => !trial.IsSecond)];
        ScoredCandidate leader = Leader(squared);
        foreach (Trial trial in squared.Where(_triedAgain.Add).OrderBy(trial => trial.Result.Best.Error).ToArray())
        {
            Standing standing =
                trial.Family is null
                    ? new(Shares.Beside(trial.Result.Best, leader), Leads: ReferenceEquals(trial.Result.Best, leader))
                    : StandingOf([trial.Name]);
            string name = trial.Name + SecondSuffix;
            if (trial.Family is { } family)
            {
                Try(name, LogLossFactor * WorkOf(family), standing, family, () =>
                    [SparsePaths(family, _context with { Loss = loss })[trial.Result.Path]]
                );
            }
            else
            {
                RidgeRecipe recipe = RidgePaths.RecipeOf(trial.Result.Best)!;
                double work = Work.LogLoss + (recipe.Rounds.Length * Work.Squared);
                Try(name, work, standing, family: null, () => [_ridges.UnderLogLoss(name, recipe, loss)]);
            }
        }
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

            static MultiTaskPenalties Own(MultiTaskPenalties setting) => setting.ParseBlend()?.Members[0].Sparse ?? setting;
            return path with
            {
                Candidates = Array.ConvertAll(path.Candidates, Carried),
                IsOpenEnded = false,
                ByOutput = path.ByOutput is { } combine
                    ? (common, byOutput) => Carried(combine(Own(common), Array.ConvertAll(byOutput, Own)))
                    : null,
            };
        });

    /// <summary>
    /// Regression has shares for each target. A classifier's members are added as logits, each at its own best scale.
    /// </summary>
    private ScoredCandidate Average()
    {
        double[][] shares = Shares.Of([.. _trials.Select(trial => trial.Result.Best)]);
        (Trial Trial, double[] Shares)[] kept =
        [
            .. _trials.Zip(shares).Where(pair => pair.Second.Max() > 0).OrderBy(pair => -pair.Second.Average()),
        ];

        // The best member of the model's own kind carries the others.
        MultiTaskPenalties carrier =
            kept.Select(own => own.Trial.Result.Best.Penalties).FirstOrDefault(own => own.Blend is null) ?? Carrier;
        BlendMember MemberOf(Trial trial, double[] own)
        {
            MultiTaskPenalties setting = trial.Result.Best.Penalties;
            BlendMember member =
                setting.ParseBlend()?.Members[0]
                ?? new("", []) { Sparse = setting == carrier ? null : setting, Kind = setting == carrier ? null : _model.Family.Kind };
            return member with
            {
                Name = trial.Name,
                Share = own.Average(),
                Factors = Array.ConvertAll(own, share => share * (trial.Result.Best.LogitScale ?? 1)),
            };
        }

        BlendMember[] members = Array.ConvertAll(kept, own => MemberOf(own.Trial, own.Shares));
        HeldOutScores Sum() =>
            new(
                [
                    .. Enumerable
                        .Range(0, kept[0].Trial.Result.Scores.Values.Length)
                        .Select(index =>
                            (float)members.Select((own, member) => own.FactorOf(index) * kept[member].Trial.Result.Scores.Values[index]).Sum()
                        ),
                ],
                kept.All(own => own.Trial.Result.Scores.Converged)
            );

        if (_error.ByLogLoss)
        {
            double scale = _error.BestScale(Sum());
            members = Array.ConvertAll(members, own => own with { Factors = [scale * own.Factors[0]] });
        }

        return _error.Summarize(
            carrier with
            {
                Blend = new Blend(members, IsCalibrated: _error.ByLogLoss).ToText(),
            },
            Sum()
        );
    }

    /// <summary>A member that has been tried. A ridge has no family.</summary>
    private sealed record Trial(string Name, ModelFamily? Family, PathResult Result)
    {
        public bool IsSecond => Name.EndsWith(SecondSuffix, StringComparison.Ordinal);
    }
}
