using System.IO.Compression;
using System.Runtime.InteropServices;
using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// ML.NET's own linear predictors with given weights. They have no public constructors, so each is written as a model
/// file and loaded. Of the columns that it seems to have been trained on, the features come first, and any label
/// second.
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

    private static readonly ModelFileBlock BinaryScorer = new("BIN PRED", 0x00010001, "BinaryPredXfer", DataAssembly);
    private static readonly ModelFileBlock LinearBinary = new("LINEAR2C", 0x00020002, "Linear2CExec", TrainersAssembly);
    private static readonly ModelFileBlock Calibrated = new("PMIXCALP", 0x00010001, "PMixCaliPredExec", DataAssembly);
    private static readonly ModelFileBlock Platt = new("PLATTCAL", 0x00010001, "PlattCaliExec", DataAssembly);

    /// <summary>Adds a scalar <c>Score</c>.</summary>
    public static ITransformer Regression(MLContext ml, SchemaOnlyView columns, float[] weights, float bias) =>
        Load(
            ml,
            columns,
            Scorer(RegressionScorer, columns.Schema[0].Name),
            ("Model", Linear(LinearRegression, weights, bias))
        );

    /// <summary>
    /// Adds the logit as <c>Score</c>, its sigmoid as <c>Probability</c>, and a Boolean <c>PredictedLabel</c>.
    /// </summary>
    public static ITransformer Binary(
        MLContext ml,
        SchemaOnlyView columns,
        float[] weights,
        float bias,
        float threshold
    )
    {
        byte[] scorer = BinaryScorer.Write([columns.Schema[0].Name, ScoringChain.ScoreColumn], writer =>
        {
            // The feature column's name, the threshold, and the name of the column that it applies to.
            writer.Write(0);
            writer.Write(threshold);
            writer.Write(1);
        });
        byte[] calibrator = Platt.Write([], writer =>
        {
            // The probability is 1 / (1 + exp(slope · score + offset)).
            writer.Write(-1.0);
            writer.Write(0.0);
        });
        return Load(
            ml,
            columns,
            scorer,
            ("Model", Calibrated.Write([], _ => { })),
            ("Model/Predictor", Linear(LinearBinary, weights, bias)),
            ("Model/Calibrator", calibrator)
        );
    }

    /// <summary>
    /// Adds a vector <c>Score</c> and the key of its largest slot, both described by the label's key values.
    /// </summary>
    public static ITransformer Multiclass(
        MLContext ml,
        SchemaOnlyView columns,
        float[][] weights,
        float[] biases,
        string predictedLabel,
        bool softmax
    ) =>
        Load(
            ml,
            columns,
            Scorer(
                MulticlassScorer,
                columns.Schema[0].Name,
                columns.Schema[1].Name,
                ScoringChain.ScoreColumn,
                predictedLabel
            ),
            ("Model", (softmax ? MaximumEntropy : LinearMulticlass).Write([], writer =>
                {
                    writer.Write(sizeof(float));
                    writer.Write(weights[0].Length);
                    writer.Write(weights.Length);
                    writer.Write(MemoryMarshal.AsBytes(biases.AsSpan()));
                    writer.Write(0L); // No row starts and no indices: dense.
                    writer.Write(weights.Length * weights[0].Length);
                    Array.ForEach(weights, row => writer.Write(MemoryMarshal.AsBytes(row.AsSpan())));
                }))
        );

    public static DataViewSchema.DetachedColumn FeatureColumn(string name, int count) =>
        new(name, new VectorDataViewType(NumberDataViewType.Single, count));

    private static byte[] Linear(ModelFileBlock block, float[] weights, float bias) => block.Write([], writer =>
        {
            writer.Write(sizeof(float));
            writer.Write(bias);
            writer.Write(weights.Length);
            writer.Write(0); // No indices: dense.
            writer.Write(weights.Length);
            writer.Write(MemoryMarshal.AsBytes(weights.AsSpan()));
        });

    /// <summary>A scorer's data is just its column names, as indices into its strings.</summary>
    private static byte[] Scorer(ModelFileBlock block, params string[] columns) => block.Write(columns, writer =>
        {
            for (int index = 0; index < columns.Length; index++)
            {
                writer.Write(index);
            }
        });

    private static ITransformer Load(
        MLContext ml,
        SchemaOnlyView trainingSchema,
        byte[] scorer,
        params (string Folder, byte[] Bytes)[] parts
    )
    {
        using MemoryStream schema = new();
        using MemoryStream file = new();
        ml.Data.SaveAsBinary(trainingSchema, schema);
        (string, byte[])[] entries =
        [
            ("TrainSchema", schema.ToArray()),
            ("Model.key", scorer),
            .. parts.Select(part => (part.Folder + "/Model.key", part.Bytes)),
        ];
        using (var zip = new ZipArchive(file, ZipArchiveMode.Create, leaveOpen: true))
        {
            foreach ((string name, byte[] bytes) in entries)
            {
                using Stream entry = zip.CreateEntry("TransformerChain/" + name, CompressionLevel.NoCompression).Open();
                entry.Write(bytes);
            }
        }

        file.Position = 0;
        return ml.Model.Load(file, out _);
    }
}
