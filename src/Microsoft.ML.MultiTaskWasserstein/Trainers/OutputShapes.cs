using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Data;
using Microsoft.ML.MultiTaskWasserstein.Models;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>
/// Predicts a trainer's output columns. A <see cref="SchemaShape.Column"/> has no public constructor, so stock
/// estimators make them.
/// </summary>
internal static class OutputShapes
{
    public static SchemaShape For(DataShape shape, SchemaShape input, ColumnRoles roles)
    {
        var ml = new MLContext(0);
        SchemaShape standIns = ml
            .Transforms.CustomMapping<object, StandIns>((_, _) => { }, null)
            .Append(ml.Transforms.Conversion.MapValueToKey(nameof(StandIns.Names)))
            .GetOutputSchema(new([]));
        SchemaShape.Column ScoreOf(SchemaShape schema) =>
            schema.Single(column => column.Name == ScoringChain.ScoreColumn);
        SchemaShape With(SchemaShape.Column score) =>
            new(input.Where(column => column.Name != score.Name).Append(score));
        return shape switch
        {
            DataShape.Single when roles.Labels == LabelKind.Boolean => ml
                .BinaryClassification.Trainers.SdcaLogisticRegression(roles.Label, roles.Features)
                .GetOutputSchema(input),
            DataShape.Long when roles.Labels == LabelKind.Boolean => ml
                .Transforms.CustomMapping<object, LongScoring.Decision>((_, _) => { }, null)
                .GetOutputSchema(input),
            DataShape.Single => ml.Regression.Trainers.Sdca(roles.Label, roles.Features).GetOutputSchema(input),
            DataShape.Long => With(ScoreOf(standIns)),
            DataShape.Wide => With(
                ScoreOf(
                    ml.MulticlassClassification.Trainers.SdcaNonCalibrated(nameof(StandIns.Names))
                        .GetOutputSchema(standIns)
                )
            ),
            _ => ml
                .MulticlassClassification.Trainers.SdcaMaximumEntropy(roles.Label, roles.Features)
                .GetOutputSchema(input),
        };
    }

    private sealed class StandIns
    {
        public float Score { get; set; }

        public string Names { get; set; } = "";

        [VectorType(1)]
        public float[] Features { get; set; } = [];
    }
}
