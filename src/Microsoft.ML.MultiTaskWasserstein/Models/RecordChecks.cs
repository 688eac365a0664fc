using Microsoft.ML.MultiTaskWasserstein.Checks;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// Whether a record that was read has all its parts, in the sizes that scoring and the public model rely on.
/// </summary>
internal static class RecordChecks
{
    public static bool IsWellFormed(ModelRecord model)
    {
        if (
            model
            is not
            {
                FormatVersion: > 0,
                TaskNames.Length: > 0,
                Weights: [{ Length: > 0 }, ..],
                Outputs: > 0,
                Fit: not null
            }
        )
        {
            return false;
        }

        int tasks = model.TaskNames.Length;
        long responses = (long)tasks * model.Outputs;
        int features = model.Weights[0].Length;
        bool IsTable(double[][]? rows, long count) =>
            rows is null
            || (rows.Length == count && Array.TrueForAll(rows, row => row is not null && IsList(row, features)));

        return Enum.IsDefined(model.Kind)
            && model.Outputs <= Limits.OutputsOfATask
            && model
                .TaskNames.Concat(model.OutputNames ?? [])
                .Concat(model.Search?.LeftOut ?? [])
                .All(name => name is not null)
            && (
                model.FeatureNames is null
                || (
                    model.FeatureNames.Length == features
                    && model.FeatureNames.OfType<string>().Distinct().Count() == features
                )
            )
            && new[] { model.Weights, model.SparseWeights, model.CommonWeights, model.SpecificWeights }.All(rows =>
                IsTable(rows, responses)
            )
            && IsTable(model.SourceProbabilities, tasks)
            && model.Biases is not null
            && IsList(model.Biases, responses)
            && (model.NoiseLevels?.Length ?? responses) == responses
            && (model.LeadfieldErrors?.Length ?? tasks) == tasks
            && IsList(model.PositiveBarycenter, (long)features * model.Outputs)
            && IsList(model.NegativeBarycenter, (long)features * model.Outputs)
            && (
                model.Center is null
                || (model.Center.Length == features && Array.TrueForAll(model.Center, float.IsFinite))
            )
            && double.IsFinite(model.ProbabilityScale ?? 1)
            && !float.IsNaN(model.Threshold ?? 0)
            && AreSomeOf(model.AbsentClasses, model.OutputNames?.Length ?? tasks)
            && IsWellFormed(model.Penalties)
            && (model.Candidates ?? []).All(candidate => IsWellFormed(candidate?.Penalties))
            && (model.Peaks ?? []).All(peak =>
                peak is not null && (uint)peak.Feature < features && (uint)(peak.Output ?? 0) < model.Outputs
            )
            && (model.Sources ?? []).All(source =>
                source?.Tasks?.Length == tasks && source.Tasks.All(inTask => IsWellFormed(inTask, features))
            )
            && HasWholeTrust(model, features, responses);
    }

    private static bool HasWholeTrust(ModelRecord model, int features, long responses)
    {
        int tasks = model.TaskNames.Length;
        bool IsByTask(int? length) => length is null || length == tasks || (length == 1 && model.OutputNames is null);
        return IsByTask(model.RowCounts?.Length)
            && (model.RowCounts ?? []).All(count => count >= 0)
            && IsByTask(model.NoveltyDivisors?.Length)
            && (model.NoveltyDivisors ?? []).All(divisor => divisor >= 1)
            && (uint)(model.AddedTasks ?? 0) < tasks
            && model.Cloud?.IsWellFormed(features) != false
            && model.Errors?.IsWellFormed(responses) != false
            && double.IsFinite(model.UnseenScale ?? 1)
            && (model.Coverage is null || model is { Coverage: > 0 and < 1, Errors: not null })
            && (model.AddsNovelty != true || model.Cloud?.Limits is not null);
    }

    private static bool IsList(double[]? values, long count) =>
        values is null || (values.Length == count && Array.TrueForAll(values, double.IsFinite));

    private static bool AreSomeOf(int[]? indices, int count) =>
        indices is null || (indices.Length < count && Array.TrueForAll(indices, index => (uint)index < count));

    /// <summary>A blend that does not parse throws.</summary>
    private static bool IsWellFormed(MultiTaskPenalties? penalties) =>
        penalties is not null && penalties.ParseBlend() is null or { Members.Length: > 0 };

    private static bool IsWellFormed(ModelRecord.TaskSourceRecord? source, int features) =>
        source is { CredibleNeighborhood: not null, Patch: not null }
        && source
            .CredibleNeighborhood.Concat(source.Patch)
            .Append(source.Feature ?? 0)
            .All(feature => (uint)feature < features);
}
