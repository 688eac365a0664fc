using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Reading;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// Expresses a model as a chain of stock transformers, which ML.NET can score, save, load and export.
/// </summary>
internal static class ScoringChain
{
    public const string ScoreColumn = "Score";
    public const string PredictedLabelColumn = "PredictedLabel";
    public const string TaskNamesColumn = "MultiTask.Names";

    private const string BestTaskColumn = "MultiTask.Best";

    /// <summary>
    /// The logit of a class with no rows: finite, as ML.NET demands, and with a probability of exactly 0.
    /// </summary>
    private const float Impossible = -1e30f;

    public static ITransformer Build(MLContext ml, ModelRecord model, ScoringLayout layout)
    {
        model = model with { FormatVersion = ModelRecord.CurrentVersion };
        DataViewSchema.DetachedColumn features = StockPredictors.FeatureColumn(
            layout.Features,
            model.Weights[0].Length
        );
        if (layout.TaskIndex is { } index)
        {
            var indexed = new SchemaOnlyView(
                features,
                new(TaskIndex.Column, new KeyDataViewType(typeof(uint), model.TaskNames.Length))
            );
            ITransformer steps = LongScoring.Steps(ml, model, layout.Features).Fit(indexed);
            ITransformer?[] links =
            [
                index,
                model.AddsTrustColumns ? TrustColumns.Steps(ml, model, layout).Fit(indexed) : null,
                steps,
                model.OutputNames is null ? null : OutputsAsScores(ml, model, layout, steps.Transform(indexed)),
            ];
            return new TransformerChain<ITransformer>([.. links.OfType<ITransformer>()]);
        }

        var input = new SchemaOnlyView(features);
        if (model.AddsTrustColumns)
        {
            return TrustColumns.Steps(ml, model, layout).Fit(input).Append(Linear(ml, model, layout, input));
        }

        // ML.NET's tools look for a predictor only at the top of a loaded chain, so one that can stand alone does.
        if (model.Center is null && layout.Form != LabelForm.Vector)
        {
            return Linear(ml, model, layout, input, RecordStorage.Column(model.ToJson())).LastTransformer;
        }

        // Scope None keeps the record in the saved file but out of Transform, and so out of an ONNX export.
        return new TransformerChain<ITransformer>(
            [RecordStorage.Idle(ml, model.ToJson(), layout.Features, input), Linear(ml, model, layout, input)],
            [TransformerScope.None, TransformerScope.Everything]
        );
    }

    /// <summary>
    /// How many links of a chain are those that <see cref="Build"/> made. A user may have appended more.
    /// </summary>
    public static int CountLinks(ModelRecord model, ScoringLayout layout) =>
        layout.TaskIndex is null ? 2 : 2 + (model.AddsTrustColumns ? 1 : 0) + (model.OutputNames is null ? 0 : 1);

    /// <summary>
    /// A loaded custom mapping can give a vector only of a size that was fixed when it was compiled. So a stock
    /// predictor that copies the first slots gives the scores their true size, their names and, for classes, the
    /// softmax.
    /// </summary>
    private static TransformerChain<ITransformer> OutputsAsScores(
        MLContext ml,
        ModelRecord model,
        ScoringLayout layout,
        IDataView input
    )
    {
        float[][] identity = new float[model.Outputs][];
        for (int output = 0; output < identity.Length; output++)
        {
            identity[output] = new float[Limits.OutputsOfATask];
            identity[output][output] = 1;
        }

        float[] biases = new float[model.Outputs];
        Array.ForEach(model.AbsentClasses ?? [], absent => biases[absent] = Impossible);
        bool hasClasses = layout.Form == LabelForm.Key;
        var columns = new SchemaOnlyView(
            StockPredictors.FeatureColumn(LongScoring.OutputsColumn, Limits.OutputsOfATask),
            hasClasses ? new(layout.Label!.Value) : NamedKey(model.OutputNames!)
        );
        string best = hasClasses ? PredictedLabelColumn : BestTaskColumn;
        ITransformer predictor = StockPredictors.Multiclass(ml, columns, identity, biases, best, softmax: hasClasses);
        string[] temporary = hasClasses ? [LongScoring.OutputsColumn] : [LongScoring.OutputsColumn, best];
        return predictor.Append<ITransformer>(ml.Transforms.DropColumns(temporary).Fit(predictor.Transform(input)));
    }

    private static TransformerChain<ITransformer> Linear(
        MLContext ml,
        ModelRecord model,
        ScoringLayout layout,
        IDataView input,
        params DataViewSchema.DetachedColumn[] carried
    )
    {
        var chain = new TransformerChain<ITransformer>();
        var temporary = new List<string>();
        string features = layout.Features;
        double[]? widths = null;
        if (model.Center is not null)
        {
            (ITransformer shift, widths) = FeatureShift.Build(ml, features, model.Center);
            chain = chain.Append(shift);
            temporary.Add(features = FeatureShift.Column);
        }

        double scale = model.ProbabilityScale ?? 1;
        float[][] weights = Array.ConvertAll(model.Weights, row =>
            row.Select((weight, feature) => ToSingle(scale * weight * (widths?[feature] ?? 1))).ToArray()
        );
        float[] biases =
        [
            .. model.Biases.Select(
                (bias, task) => ToSingle(scale * (bias + VectorMath.Dot(model.Center, model.Weights[task])))
            ),
        ];
        SchemaOnlyView Columns(params DataViewSchema.DetachedColumn[] labels) =>
            new([StockPredictors.FeatureColumn(features, weights[0].Length), .. labels, .. carried]);
        int classes = model.OutputNames?.Length ?? biases.Length;
        for (int first = 0; first < biases.Length; first += classes)
        {
            Array.ForEach(model.AbsentClasses ?? [], absent => biases[first + absent] = Impossible);
        }

        if (layout is { Form: LabelForm.Key, Label: { } label })
        {
            chain = chain.Append(
                StockPredictors.Multiclass(
                    ml,
                    Columns(new DataViewSchema.DetachedColumn(label)),
                    weights,
                    biases,
                    PredictedLabelColumn,
                    softmax: true
                )
            );
        }
        else if (model.IsBinary == true && layout.Form == LabelForm.Scalar)
        {
            chain = chain.Append(StockPredictors.Binary(ml, Columns(), weights[0], biases[0], model.Threshold ?? 0));
        }
        else if (weights.Length > 1)
        {
            chain = chain.Append(
                StockPredictors.Multiclass(
                    ml,
                    Columns(NamedKey(NamesOfScores(model))),
                    weights,
                    biases,
                    BestTaskColumn,
                    softmax: false
                )
            );
            temporary.Add(BestTaskColumn);
        }
        else
        {
            // ONNX Runtime reads a multiclass predictor of one class as a binary one, so one task is a regression.
            chain = chain.Append(StockPredictors.Regression(ml, Columns(), weights[0], biases[0]));
            chain = layout.Form == LabelForm.Vector ? Then(ml.Transforms.Concatenate(ScoreColumn, ScoreColumn)) : chain;
        }

        return temporary.Count > 0 ? Then(ml.Transforms.DropColumns([.. temporary])) : chain;

        TransformerChain<ITransformer> Then(IEstimator<ITransformer> step) =>
            chain.Append(step.Fit(chain.Transform(input)));
    }

    private static string[] NamesOfScores(ModelRecord model) =>
        model.OutputNames is { } outputs
            ? [.. model.TaskNames.SelectMany(task => outputs.Select(output => $"{task}.{output}"))]
            : model.TaskNames;

    private static float ToSingle(double value) =>
        float.IsFinite((float)value)
            ? (float)value
            : throw new InvalidOperationException(
                FormattableString.Invariant(
                    $"A weight or bias of {value:G3} is beyond single precision, in which ML.NET scores. "
                ) + "Rescale the features or the labels."
            );

    private static DataViewSchema.DetachedColumn NamedKey(string[] names)
    {
        var annotations = new DataViewSchema.Annotations.Builder();
        var values = new VBuffer<ReadOnlyMemory<char>>(names.Length, Array.ConvertAll(names, name => name.AsMemory()));
        annotations.Add<VBuffer<ReadOnlyMemory<char>>>(
            ColumnNames.KeyValues,
            new VectorDataViewType(TextDataViewType.Instance, names.Length),
            values.CopyTo
        );
        return new(TaskNamesColumn, new KeyDataViewType(typeof(uint), names.Length), annotations.ToAnnotations());
    }
}
