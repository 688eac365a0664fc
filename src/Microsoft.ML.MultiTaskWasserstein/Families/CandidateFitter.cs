using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Ridges;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// Fits one <see cref="Candidate"/> after another, on folds or on all rows. Each starts from the last.
/// </summary>
/// <param name="store">All rows, and their design.</param>
/// <param name="folds">The rows to fit. Only ridges take several folds at once.</param>
internal sealed class CandidateFitter(
    DesignStore store,
    Dataset[] folds,
    ModelSpecification model,
    ComputeContext compute
) : IDisposable
{
    private readonly Slot<RidgeFitter> _ridges = new();
    private IReadOnlyList<double> _scalesOfRidges = [];

    public SparseFitter Sparse { get; } = new(store, folds[0], model, compute);

    /// <inheritdoc cref="SparseFitter.StartPath"/>
    public void StartPath(Solution? start = null)
    {
        _ridges.Dispose();
        Sparse.StartPath(start);
    }

    /// <summary>The fit on each fold.</summary>
    public LinearFit[] Fit(Candidate candidate, SolveControl control)
    {
        switch (candidate)
        {
            case SparseCandidate sparse:
                return [Sparse.Fit(model.FamilyOf(sparse.Kind), sparse.Penalties, control, sparse.Rounds)];
            case RidgeCandidate ridge:
                RidgeModel[] ridges = FitterOf(ridge).Fit(ridge.Recipe, model.LossOf(ridge.Recipe.Loss), control);
                return Array.ConvertAll(ridges, fit => new LinearFit(null, fit.Weights, fit.Biases, fit.Summary, []));
            default:
                BlendTerm[] terms = candidate.AsTerms();
                LinearFit[] fits = Array.ConvertAll(terms, term => Fit(term.Model, control)[0]);
                return [LinearFit.Sum(terms, fits, store.Data, model.Family.Kind)];
        }
    }

    public void Dispose()
    {
        _ridges.Dispose();
        Sparse.Dispose();
    }

    private RidgeFitter FitterOf(RidgeCandidate ridge)
    {
        if (_ridges.Value is { } last && _scalesOfRidges.SequenceEqual(ridge.LabelScales ?? []))
        {
            return last;
        }

        _scalesOfRidges = ridge.LabelScales ?? [];
        return _ridges.Set(
            new(RidgeProblem.Of(store, model.Rows.FitIntercept, model.Geometry), folds, ridge.LabelScales)
        );
    }
}
