using System.IO.Compression;
using System.Runtime.InteropServices;
using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// ML.NET's own linear predictors with given weights. They have no public constructors, so each is written as a model
/// file and loaded.
/// </summary>
internal static class StockPredictors
{
    private const string DataAssembly = "Microsoft.ML.Data";
    private const string TrainersAssembly = "Microsoft.ML.StandardTrainers";

    private static readonly ModelFileBlock RegressionScorer = new(
        "REG PRED",
        0x00010001,
        "RegressionPredXfer",
        DataAssembly
    );
    private static readonly ModelFileBlock MulticlassScorer = new(
        "MC  PRED",
        0x00010002,
        "MulticlassPredXfer",
        DataAssembly
    );
    private static readonly ModelFileBlock LinearRegression = new(
        "LIN RGRS",
        0x00020001,
        "LinearRegressionExec",
        TrainersAssembly
    );
    private static readonly ModelFileBlock LinearMulticlass = new(
        "MCLINEAR",
        0x00010001,
        "MulticlassLinear",
        TrainersAssembly
    );
    private static readonly ModelFileBlock MaximumEntropy = new(
        "MULTI LR",
        0x00010003,
        "MultiClassLRExec",
        TrainersAssembly
    );

    /// <summary>Adds a scalar <c>Score</c>.</summary>
    public static ITransformer Regression(MLContext ml, string features, float[] weights, float bias) =>
        Load(
            ml,
            new(FeatureColumn(features, weights.Length)),
            Scorer(RegressionScorer, features),
            LinearRegression.Write([], writer =>
            {
                writer.Write(sizeof(float));
                writer.Write(bias);
                writer.Write(weights.Length);
                writer.Write(0); // No indices: dense.
                writer.Write(weights.Length);
                writer.Write(MemoryMarshal.AsBytes(weights.AsSpan()));
            })
        );

    /// <summary>
    /// Adds a vector <c>Score</c> and the key of its largest slot, both described by the label's key values.
    /// </summary>
    public static ITransformer Multiclass(
        MLContext ml,
        string features,
        float[][] weights,
        float[] biases,
        DataViewSchema.DetachedColumn label,
        string predictedLabel,
        bool softmax
    ) =>
        Load(
            ml,
            new(FeatureColumn(features, weights[0].Length), label),
            Scorer(MulticlassScorer, features, label.Name, ScoringChain.ScoreColumn, predictedLabel),
            (softmax ? MaximumEntropy : LinearMulticlass).Write([], writer =>
            {
                writer.Write(sizeof(float));
                writer.Write(weights[0].Length);
                writer.Write(weights.Length);
                writer.Write(MemoryMarshal.AsBytes(biases.AsSpan()));
                writer.Write(0L); // No row starts and no indices: dense.
                writer.Write(weights.Length * weights[0].Length);
                Array.ForEach(weights, row => writer.Write(MemoryMarshal.AsBytes(row.AsSpan())));
            })
        );

    public static DataViewSchema.DetachedColumn FeatureColumn(string name, int count) =>
        new(name, new VectorDataViewType(NumberDataViewType.Single, count));

    /// <summary>A scorer's data is just its column names, as indices into its strings.</summary>
    private static byte[] Scorer(ModelFileBlock block, params string[] columns) => block.Write(columns, writer =>
        {
            for (int index = 0; index < columns.Length; index++)
            {
                writer.Write(index);
            }
        });

    private static ITransformer Load(MLContext ml, SchemaOnlyView trainingSchema, byte[] scorer, byte[] predictor)
    {
        using MemoryStream schema = new();
        using MemoryStream file = new();
        ml.Data.SaveAsBinary(trainingSchema, schema);
        using (var zip = new ZipArchive(file, ZipArchiveMode.Create, leaveOpen: true))
        {
            foreach (
                (string name, byte[] bytes) in new[]
                {
                    ("TrainSchema", schema.ToArray()),
                    ("Model.key", scorer),
                    ("Model/Model.key", predictor),
                }
            )
            {
                using Stream entry = zip.CreateEntry("TransformerChain/" + name, CompressionLevel.NoCompression).Open();
                entry.Write(bytes);
            }
        }

        file.Position = 0;
        return ml.Model.Load(file, out _);
    }
}
