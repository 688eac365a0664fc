using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.MultiTaskWasserstein.Settings;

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
        SchemaShape placeholders = ml
            .Transforms.CustomMapping<object, Placeholders>((_, _) => { }, null)
            .Append(ml.Transforms.Conversion.MapValueToKey(nameof(Placeholders.Names)))
            .GetOutputSchema(new([]));
        SchemaShape.Column ScoreOf(SchemaShape schema) =>
            schema.Single(column => column.Name == ScoringChain.ScoreColumn);
        SchemaShape With(SchemaShape.Column score) =>
            new(input.Where(column => column.Name != score.Name).Append(score));
        return shape.Label switch
        {
            LabelForm.Key => ml
                .MulticlassClassification.Trainers.SdcaMaximumEntropy(roles.Label, roles.Features)
                .GetOutputSchema(input),
            LabelForm.Vector => With(
                ScoreOf(
                    ml.MulticlassClassification.Trainers.SdcaNonCalibrated(nameof(Placeholders.Names))
                        .GetOutputSchema(placeholders)
                )
            ),
            _ when roles.Labels == LabelKind.Boolean && shape.HasTasks => ml
                .Transforms.CustomMapping<object, LongScoring.Decision>((_, _) => { }, null)
                .GetOutputSchema(input),
            _ when roles.Labels == LabelKind.Boolean => ml
                .BinaryClassification.Trainers.SdcaLogisticRegression(roles.Label, roles.Features)
                .GetOutputSchema(input),
            _ when shape.HasTasks => With(ScoreOf(placeholders)),
            _ => ml.Regression.Trainers.Sdca(roles.Label, roles.Features).GetOutputSchema(input),
        };
    }

    private sealed class Placeholders
    {
        public float Score { get; set; }

        public string Names { get; set; } = "";

        [VectorType(1)]
        public float[] Features { get; set; } = [];
    }
}
