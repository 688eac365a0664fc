namespace Mtw.Tests;

/// <summary>The parts of a regression search on some rows, for tests that set its budget or read its work.</summary>
internal sealed class SearchBench : IDisposable
{
    private readonly TorchMode _mode = new();
    private readonly DesignStore _store;
    private readonly CandidateFitter _fitter;
    private readonly SolveControl _control = new(1e-8);

    /// <param name="data">The rows.</param>
    /// <param name="options">The model; the Lasso by default.</param>
    /// <param name="threads">How many jobs run at once.</param>
    public SearchBench(Dataset data, MultiTaskOptions? options = null, int threads = 2)
    {
        ModelSpecification model = (options ?? new LassoOptions()).Specify(LabelKind.Number);
        _store = new(data, ComputeContext.On(TorchSharp.torch.CPU, threads));
        _fitter = new(_store, [data], model, _store.Compute);
        Folds folds = Microsoft.ML.MultiTaskWasserstein.CrossValidation.Folds.Assign(data, null, null, 5, seed: 0);
        Folds = new(_store, folds, model, _control, new FoldRunner(_store, folds, model).RunAll, (_, _) => { });
    }

    public FoldScheduler Folds { get; }

    public SearchResult Blend(BlendBudget budget) =>
        new BlendSearch(Folds, new(_fitter.Sparse, Folds.Model, _store.Data, new(), default), budget).Run();

    public LinearFit Fit(Candidate candidate) => _fitter.Fit(candidate, _control)[0];

    public void Dispose()
    {
        _fitter.Dispose();
        _store.Dispose();
        _mode.Dispose();
    }
}
