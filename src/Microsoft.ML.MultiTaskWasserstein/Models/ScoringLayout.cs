using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Reading;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>What scoring needs to know of the training data's columns.</summary>
/// <param name="Features">The feature column's name.</param>
/// <param name="Form">The form of the label, which the scores take too.</param>
/// <param name="Label">The label column, whose key values name the classes. Only a key needs it.</param>
/// <param name="TaskIndex">The transformer that numbers the tasks, if there is a task column.</param>
internal sealed record ScoringLayout(
    string Features,
    LabelForm Form,
    DataViewSchema.Column? Label = null,
    ITransformer? TaskIndex = null
)
{
    /// <summary>Reads it back from the steps of a loaded model.</summary>
    public static ScoringLayout Of(ITransformer chain, ModelRecord model, string features)
    {
        static IEnumerable<ITransformer> Links(ITransformer link) =>
            link is IEnumerable<ITransformer> links ? links.SelectMany(Links) : [link];

        ITransformer? index = LongScoring.TaskIndexIn(chain);
        if (
            model is { ProbabilityScale: not null, IsBinary: not true }
            && (index is not null || model.OutputNames is null)
        )
        {
            DataViewSchema.Column label = HostAccess.TrainingSchemaOf(Links(chain).First(RecordStorage.IsPredictor))[1];
            return label.Name == ScoringChain.TaskNamesColumn
                ? new(features, LabelForm.Vector)
                : new(features, LabelForm.Key, label, index);
        }

        bool isVector = index is null
            ? model.Weights.Length > 1 || Links(chain).Any(link => link is ColumnConcatenatingTransformer)
            : model.OutputNames is not null;
        return new(features, isVector ? LabelForm.Vector : LabelForm.Scalar, TaskIndex: index);
    }
}
