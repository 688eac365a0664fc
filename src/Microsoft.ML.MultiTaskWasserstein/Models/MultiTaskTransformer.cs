using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Models;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// A fitted multi-task model. It adds a <c>Score</c> column: a <see cref="float"/> for long data, a vector of them for
/// wide data, and a vector of probabilities, with a <c>PredictedLabel</c> key, for classes. It needs no libtorch.
/// </summary>
/// <remarks>
/// It saves as a chain of ML.NET's own transformers. Use <see cref="MultiTaskModelParameters.From"/> on what is loaded.
/// </remarks>
public sealed class MultiTaskTransformer : ISingleFeaturePredictionTransformer<MultiTaskModelParameters>
{
    // Built on first use, as most models on a path are only ever asked for their weights.
    private readonly Lazy<ITransformer> _chain;
    private readonly ScoringLayout _layout;

    internal MultiTaskTransformer(MultiTaskModelParameters model, ScoringLayout layout)
    {
        (Model, _layout) = (model, layout);
        FeatureColumnName = layout.Features;
        FeatureColumnType = new VectorDataViewType(NumberDataViewType.Single, model.FeatureCount);
        _chain = new(() => ScoringChain.Build(model.Record, layout));
    }

    /// <summary>The fitted parameters.</summary>
    public MultiTaskModelParameters Model { get; }

    /// <summary>The column of features that is scored.</summary>
    public string FeatureColumnName { get; }

    /// <summary>Its type: a vector of <see cref="float"/> of fixed size.</summary>
    public DataViewType FeatureColumnType { get; }

    /// <summary>Always true: each row is scored on its own, so a prediction engine can be made.</summary>
    public bool IsRowToRowMapper => true;

    /// <inheritdoc/>
    public DataViewSchema GetOutputSchema(DataViewSchema inputSchema) => _chain.Value.GetOutputSchema(inputSchema);

    /// <inheritdoc/>
    public IDataView Transform(IDataView input) =>
        _layout is { Task: { } task, Host: { } host }
            ? UnseenTaskWatch.Around(_chain.Value.Transform(input), input, task.Name, Model.Record.TaskNames, host)
            : _chain.Value.Transform(input);

    /// <inheritdoc/>
    public IRowToRowMapper GetRowToRowMapper(DataViewSchema inputSchema) => _chain.Value.GetRowToRowMapper(inputSchema);

    /// <inheritdoc/>
    void ICanSaveModel.Save(ModelSaveContext ctx) => _chain.Value.Save(ctx);
}
