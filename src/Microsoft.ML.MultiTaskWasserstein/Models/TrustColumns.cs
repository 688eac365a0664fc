using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.Transforms;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// Adds intervals, sets of classes and novelty. One mapping has columns for all of them, and those that the model asks
/// for are copied to their public names. Contract and column names are part of the saved format.
/// </summary>
internal static class TrustColumns
{
    private const string Prefix = "MultiTask.Trust.";
    private const string WideContract = "MultiTaskWasserstein.Trust.v1";
    private const string LongContract = "MultiTaskWasserstein.TrustLong.v1";

    public static ModelRecord WithIntervals(ModelRecord model, double coverage, Action<string> warn)
    {
        double highest =
            model.Errors?.HighestCoverage()
            ?? throw new InvalidOperationException(
                "The model has no errors on held-out rows to make intervals from: it is from an older version, its "
                    + "penalties were given, or it had no two rows. Train it again, with IntervalCoverage set."
            );
        if (coverage > highest + 1e-9)
        {
            warn(
                Invariant($"The held-out rows vouch for a coverage of up to {highest:0.###}, so {coverage} is ")
                    + "extrapolated. Ask for less, or train on more rows."
            );
        }

        return model with
        {
            Coverage = coverage,
        };
    }

    public static ModelRecord WithNovelty(ModelRecord model) =>
        model.Cloud?.Limits is not null
            ? model with { AddsNovelty = true }
            : throw new InvalidOperationException(
                "The model does not know where its training rows lay: it is from an older version, it is source "
                    + "localisation, or it had no three distinct rows. Train it again."
            );

    /// <summary>Goes before the steps that score. In a model with no task column it also stores the record.</summary>
    public static IEstimator<ITransformer> Steps(MLContext ml, ModelRecord model, ScoringLayout layout)
    {
        bool isLong = layout.TaskIndex is not null;
        return LongScoring.WithRecord(
            ml,
            isLong ? model with { ScoresNothing = true, SparseWeights = null, Candidates = null } : model,
            layout.Features,
            Published(
                ml,
                isLong
                    ? LongScoring.Mapping(ml, new OfLongRow(), LongContract)
                    : LongScoring.Mapping(ml, new OfRow(), WideContract),
                Wanted(
                    model.Coverage is not null,
                    model.AddsNovelty == true,
                    model.ProbabilityScale is not null,
                    layout.Form
                )
            )
        );
    }

    /// <summary>A schema with the columns that a trainer's options add.</summary>
    public static SchemaShape AddTo(SchemaShape schema, bool intervals, bool novelty, bool classifies, LabelForm form)
    {
        var ml = new MLContext(0);
        return Published(
                ml,
                ml.Transforms.CustomMapping<object, Values>((_, _) => { }, null),
                Wanted(intervals, novelty, classifies, form)
            )
            .GetOutputSchema(schema);
    }

    /// <summary>Each public name, with the property of <see cref="Values"/> that it comes from.</summary>
    private static (string Name, string Source)[] Wanted(bool intervals, bool novelty, bool classifies, LabelForm form)
    {
        (string, string)[] bounds =
            !intervals ? []
            : classifies ? [("PredictedSet", nameof(Values.Set))]
            : form == LabelForm.Vector ? [("ScoreLow", nameof(Values.Lows)), ("ScoreHigh", nameof(Values.Highs))]
            : [("ScoreLow", nameof(Values.Low)), ("ScoreHigh", nameof(Values.High))];
        return novelty ? [.. bounds, ("Novelty", nameof(Values.Novelty))] : bounds;
    }

    private static EstimatorChain<ColumnSelectingTransformer> Published(
        MLContext ml,
        IEstimator<ITransformer> mapping,
        (string Name, string Source)[] wanted
    ) =>
        wanted
            .Aggregate(mapping, (steps, column) =>
                steps.Append(ml.Transforms.CopyColumns(column.Name, Prefix + column.Source))
            )
            .Append(
                ml.Transforms.DropColumns([.. typeof(Values).GetProperties().Select(value => Prefix + value.Name)])
            );

    [CustomMappingFactoryAttribute(WideContract)]
    public sealed class OfRow : CustomMappingFactory<ModelRow, Values>
    {
        public override Action<ModelRow, Values> GetMapping() => static (row, result) => row.Trust.Fill(result);
    }

    [CustomMappingFactoryAttribute(LongContract)]
    public sealed class OfLongRow : CustomMappingFactory<LongRow, Values>
    {
        public override Action<LongRow, Values> GetMapping() => static (row, result) => row.Trust.Fill(result);
    }

    public sealed class Values
    {
        [ColumnName(Prefix + nameof(Low))]
        public float Low { get; set; }

        [ColumnName(Prefix + nameof(High))]
        public float High { get; set; }

        [ColumnName(Prefix + nameof(Lows))]
        public float[]? Lows { get; set; }

        [ColumnName(Prefix + nameof(Highs))]
        public float[]? Highs { get; set; }

        [ColumnName(Prefix + nameof(Set))]
        public bool[]? Set { get; set; }

        [ColumnName(Prefix + nameof(Novelty))]
        public float Novelty { get; set; }
    }
}
