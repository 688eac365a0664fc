using System.Runtime.InteropServices;
using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Reading;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// A fitted multi-task model. It adds a <c>Score</c> column: a <see cref="float"/> for a scalar label, a vector of them
/// for a vector label, and a vector of probabilities, with a <c>PredictedLabel</c> key, for classes. It needs no
/// libtorch.
/// </summary>
/// <remarks>It saves as ML.NET's own transformers. Use <see cref="From"/> on what is loaded.</remarks>
public sealed class MultiTaskTransformer
    : ISingleFeaturePredictionTransformer<MultiTaskModelParameters>,
        IDynamicInterfaceCastable
{
    // Built on first use, as most models on a path are only ever asked for their weights.
    private readonly Lazy<ITransformer> _chain;
    private readonly Lazy<ScoringLayout> _layout;
    private readonly string? _taskColumn;

    internal MultiTaskTransformer(MultiTaskModelParameters model, ScoringLayout layout)
    {
        (Model, FeatureColumnName, _layout) = (model, layout.Features, new(layout));
        _chain = new(() => ScoringChain.Build(model.CreateContext(), model.Record, layout));
        _taskColumn = layout.TaskIndex is { } index ? TaskIndex.InputOf(index) : null;
    }

    /// <summary>Around the steps of a loaded model.</summary>
    internal MultiTaskTransformer(MultiTaskModelParameters model, string features, ITransformer chain)
    {
        (Model, FeatureColumnName, _chain) = (model, features, new(chain));
        _layout = new(() => ScoringLayout.Of(chain, model.Record, features));
    }

    /// <summary>The fitted parameters.</summary>
    public MultiTaskModelParameters Model { get; }

    /// <summary>The column of features that is scored.</summary>
    public string FeatureColumnName { get; }

    /// <summary>Its type: a vector of <see cref="float"/> of fixed size.</summary>
    public DataViewType FeatureColumnType => new VectorDataViewType(NumberDataViewType.Single, Model.FeatureCount);

    /// <summary>Always true: each row is scored on its own, so a prediction engine can be made.</summary>
    public bool IsRowToRowMapper => true;

    /// <summary>The stock transformers that score.</summary>
    internal ITransformer Chain => _chain.Value;

    internal ScoringLayout Layout => _layout.Value;

    /// <summary>
    /// Finds the trainer's own step in a trained or loaded transformer or chain. If it holds several, the last is
    /// taken.
    /// </summary>
    /// <param name="transformer">The result of a pipeline's <c>Fit</c>, or of <c>Model.Load</c>.</param>
    /// <returns>That step alone, without the transforms before or after it.</returns>
    /// <exception cref="ArgumentException">No trainer of this library is in it.</exception>
    /// <exception cref="NotSupportedException">
    /// It was saved by a newer version of this library, in a newer format.
    /// </exception>
    public static MultiTaskTransformer From(ITransformer transformer)
    {
        ArgumentNullException.ThrowIfNull(transformer);
        return RecordStorage.Find(transformer)
            ?? throw new ArgumentException(
                $"The {transformer.GetType().Name} holds no multi-task model. Pass the whole result of fitting, or of "
                    + "loading, a pipeline with a MultiTaskWasserstein, Lasso, GroupLasso, DirtyModel, "
                    + "MultiLevelLasso or SourceLocalization trainer.",
                nameof(transformer)
            );
    }

    /// <summary>The same step with other parameters and, if tasks were added, their new numbering.</summary>
    internal MultiTaskTransformer With(ModelRecord record, ITransformer? taskIndex = null) =>
        new(
            new(record, Model.Host) { HeldOut = Model.HeldOut },
            Layout with { TaskIndex = taskIndex ?? Layout.TaskIndex }
        );

    /// <inheritdoc/>
    public DataViewSchema GetOutputSchema(DataViewSchema inputSchema) => Chain.GetOutputSchema(inputSchema);

    /// <inheritdoc/>
    public IDataView Transform(IDataView input) =>
        _taskColumn is null
            ? Chain.Transform(input)
            : UnseenTaskWatch.Around(Chain.Transform(input), input, _taskColumn, Model.Record.TaskNames, Model.Host);

    /// <inheritdoc/>
    public IRowToRowMapper GetRowToRowMapper(DataViewSchema inputSchema) => Chain.GetRowToRowMapper(inputSchema);

    /// <inheritdoc/>
    void ICanSaveModel.Save(ModelSaveContext ctx) => Chain.Save(ctx);

    /// <inheritdoc/>
    bool IDynamicInterfaceCastable.IsInterfaceImplemented(
        RuntimeTypeHandle interfaceType,
        bool throwIfNotImplemented
    ) => PredictorMarker.Is(interfaceType);

    /// <inheritdoc/>
    RuntimeTypeHandle IDynamicInterfaceCastable.GetInterfaceImplementation(RuntimeTypeHandle interfaceType) =>
        PredictorMarker.Is(interfaceType) ? PredictorMarker.Implementation : default;
}
