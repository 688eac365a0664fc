namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>One linear model, whose score is a number or a class's logit.</summary>
/// <param name="Task">Null if the model has none, or is not known to.</param>
/// <param name="Output">The label or the class.</param>
/// <param name="Weights">In the features' own units.</param>
/// <param name="Bias">The intercept.</param>
internal sealed record NamedWeights(string? Task, string Output, double[] Weights, double Bias)
{
    public string Title => Task is null ? Output : $"{Task}: {Output}";

    public static NamedWeights[] Of(MultiTaskModelParameters model, ModelNotes? notes)
    {
        double scale = model.ProbabilityScale ?? 1;
        bool hasTasks = notes?.Task is not null || model.OutputNames.Count > 0;
        string[] outputs =
            notes is not null && model.ProbabilityScale is null
                ? notes.Labels
                : [.. hasTasks ? model.OutputNames : model.TaskNames];
        return
        [
            .. from task in Enumerable.Range(0, model.TaskNames.Count)
            from output in Enumerable.Range(0, hasTasks ? outputs.Length : 1)
            select new NamedWeights(
                hasTasks ? model.TaskNames[task] : null,
                outputs[hasTasks ? output : task],
                [.. model.GetWeights(task, output).Select(weight => scale * weight)],
                scale * model.GetBias(task, output)
            ),
        ];
    }

    /// <summary>The features with any weight, by the most that one standard deviation of each moves a score.</summary>
    public static int[] Ranked(NamedWeights[] models, double[]? spreads)
    {
        double[] effects = Numbers.Make(models[0].Weights.Length, feature =>
            (spreads?[feature] ?? 1) * models.Max(model => Math.Abs(model.Weights[feature]))
        );
        return
        [
            .. Enumerable
                .Range(0, effects.Length)
                .Where(feature => effects[feature] > 0)
                .OrderByDescending(feature => effects[feature]),
        ];
    }
}
