using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Ridges;
using Microsoft.ML.MultiTaskWasserstein.Settings;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Remote;

/// <summary>What the <see cref="FoldJob"/>s of one fit share.</summary>
internal sealed record FoldData(Dataset Rows, bool OnTensors, int[] FoldOfRow, ModelSpecification Model)
    : SharedData(Rows, OnTensors)
{
    public override IJobRunner Open(ComputeContext compute)
    {
        JobBytes.Check(() =>
            Rows.IsWellFormed()
            && FoldOfRow.Length == Rows.Features.Length
            && Model.Family.SettingsByFeature.All(setting => setting.Length == Rows.FeatureCount)
            && (Model.Geometry?.Count ?? Rows.FeatureCount) == Rows.FeatureCount
        );
        var store = new DesignStore(Rows, FoldRunner.ComputeFor(Rows, compute, OnTensors));
        store.UseFolds(FoldOfRow);
        return new Runner(this, store);
    }

    private sealed class Runner(FoldData data, DesignStore store) : IJobRunner
    {
        // A job needs only to know which rows are held out.
        private readonly FoldRunner _runner = new(store, new(data.Rows, data.FoldOfRow, [], false), data.Model);

        public JobParcel Run(JobParcel job, Action onStep, CancellationToken cancellation)
        {
            FoldJob fold = JobBytes.Read<FoldJob>(job);
            JobBytes.Check(() =>
                fold is { Tolerance: > 0 and < double.PositiveInfinity, MaximumIterations: null or > 0 }
                && fold.WorkLimit is null or >= 0
                && fold.Folds.Length is > 0 and <= FoldRunner.LargestBatch
                && fold.Folds.Distinct().Count(data.FoldOfRow.Contains) == fold.Folds.Length
                && Fits(fold.Segment, fold.Folds.Length)
            );
            return JobBytes.Write(_runner.Run(fold, onStep, cancellation));
        }

        public void Dispose() => store.Dispose();

        private bool Fits(PathSegment segment, int folds) =>
            segment.Candidates.Length > 0
            && segment.Candidates.All(candidate =>
                (folds == 1 || IsBatched(candidate)) && candidate.AsTerms() is [_, ..] terms && terms.All(Fits)
            )
            && (segment.Start is null || Fits(segment.Start));

        private bool IsBatched(Candidate candidate) =>
            candidate is RidgeCandidate ridge
            && RidgeProblem.Of(store, data.Model.Rows.FitIntercept, data.Model.Geometry).PlanFor(ridge.Recipe).Method
                == RidgeMethod.Rows;

        /// <summary>A term passes the checks that a user's setting with it would.</summary>
        private bool Fits(BlendTerm term)
        {
            var member = new BlendMember(term.Name, term.Factors)
            {
                Ridge = (term.Model as RidgeCandidate)?.Recipe,
                Sparse = (term.Model as SparseCandidate)?.Penalties,
                Kind = (term.Model as SparseCandidate)?.Kind,
            };
            var setting = new MultiTaskPenalties
            {
                LabelScales = (term.Model as RidgeCandidate)?.LabelScales,
                Blend = new BlendText([member]).ToText(),
            };
            PenaltyChecks.CheckCounts([new PenaltyChecks(data.Model).Checked(setting)], data.Rows);
            return term.Model is not Blend;
        }

        private bool Fits(Solution start) =>
            new[] { start.Weights, start.PartSums, start.TiedPart }.All(values =>
                values is null || values.Length == (long)data.Rows.Responses * data.Rows.FeatureCount
            )
            && start.Dual.Length == start.Scores.Length
            && (start.Origins ?? []).All(Fits);
    }
}
