using Microsoft.ML.Data;
using Microsoft.ML.Transforms;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// The contributions under each row's own task. A mapping multiplies the features by that task's weights, and ML.NET's
/// own step, with weights of 1, then picks and scales the products. The contract's name is part of the saved format.
/// </summary>
/// <param name="ml">For the steps.</param>
/// <param name="model">A long model.</param>
/// <param name="index">Numbers its tasks.</param>
/// <param name="features">Its feature column.</param>
/// <param name="stock">ML.NET's step, on the column of that name.</param>
internal sealed class LongContributions(
    MLContext ml,
    ModelRecord model,
    ITransformer index,
    string features,
    IEstimator<ITransformer> stock
) : IEstimator<ITransformer>
{
    private const string Contract = "MultiTaskWasserstein.MultiplyLong.v1";
    private const string ProductColumn = "MultiTask.Products";
    private const string KeptColumn = "MultiTask.Kept";

    public SchemaShape GetOutputSchema(SchemaShape inputSchema) => stock.GetOutputSchema(inputSchema);

    public ITransformer Fit(IDataView input)
    {
        var steps = new TransformerChain<ITransformer>(index);
        void Then(IEstimator<ITransformer> step) => steps = steps.Append(step.Fit(steps.Transform(input)));
        Then(
            LongScoring.Steps(
                ml,
                model with
                {
                    ScoresNothing = true,
                },
                features,
                LongScoring.Mapping(ml, new Multiply(), Contract)
            )
        );

        // The products stand in for the features for one step.
        Then(
            ml.Transforms.CopyColumns(KeptColumn, features).Append(ml.Transforms.CopyColumns(features, ProductColumn))
        );
        steps = steps.Append(stock.Fit(input));
        Then(
            ml.Transforms.CopyColumns(features, KeptColumn).Append(ml.Transforms.DropColumns(KeptColumn, ProductColumn))
        );
        return steps;
    }

    [CustomMappingFactoryAttribute(Contract)]
    public sealed class Multiply : CustomMappingFactory<LongRow, Products>
    {
        public override Action<LongRow, Products> GetMapping() =>
            static (row, result) => result.Values = row.Products();
    }

    public sealed class Products
    {
        [ColumnName(ProductColumn)]
        public float[]? Values { get; set; }
    }
}
