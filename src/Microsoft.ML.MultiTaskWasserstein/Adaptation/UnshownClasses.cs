using System.Numerics.Tensors;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Reading;

namespace Microsoft.ML.MultiTaskWasserstein.Adaptation;

/// <summary>
/// A class that a task has not shown stays what the other tasks taught, but rare. By Laplace's rule of succession, one
/// of C classes that n rows lack has a probability of 1 / (n + C), so that is the most that it gets on those rows.
/// </summary>
internal static class UnshownClasses
{
    /// <summary>Turns logits into probabilities, and returns the log of the sum of their odds.</summary>
    public static double ToChances(Span<double> logits)
    {
        double largest = TensorPrimitives.Max<double>(logits);
        double sum = 0;
        foreach (ref double logit in logits)
        {
            sum += logit = Math.Exp(logit - largest);
        }

        TensorPrimitives.Divide<double>(logits, sum, logits);
        return largest + Math.Log(sum);
    }

    /// <summary>The logits, with the biases of the unshown classes lowered as far as the rule asks.</summary>
    public static LinearModel[] KeptRare(LinearModel[] classes, bool[] isShown, FeatureRow[] rows)
    {
        const double Step = 0.25;
        double[][] logits = Array.ConvertAll(rows, row => Array.ConvertAll(classes, own => own.Score(row)));
        double[] shifts = new double[classes.Length];
        for (bool isLowered = true; isLowered;)
        {
            double[] counts = new double[classes.Length];
            double[] chances = new double[classes.Length];
            foreach (double[] row in logits)
            {
                TensorPrimitives.Add<double>(row, shifts, chances);
                ToChances(chances);
                TensorPrimitives.Add<double>(counts, chances, counts);
            }

            isLowered = false;
            for (int index = 0; index < classes.Length; index++)
            {
                if (!isShown[index] && counts[index] / rows.Length > 1.0 / (rows.Length + classes.Length))
                {
                    // The step grows with the shift, so that even a huge logit is soon brought down.
                    (shifts[index], isLowered) = (shifts[index] - (Step * (1 - (shifts[index] / 10))), true);
                }
            }
        }

        return [.. classes.Zip(shifts, (own, shift) => own with { Bias = own.Bias + shift })];
    }

    /// <summary>
    /// A blend's members that keep the tasks apart learn never to predict a class that a task skipped. It gets back the
    /// mean of the other tasks' logits, measured from the classes that this task did show. A task that shows no more
    /// than half of the classes has too few rows, or classes of its own, and is left as it was fitted.
    /// </summary>
    public static ModelRecord Restore(ModelRecord model, TrainingData data)
    {
        if (model is not { Penalties.Blend: not null, OutputNames: not null, ProbabilityScale: double scale })
        {
            return model;
        }

        (double[][] weights, double[] biases) = ([.. model.Weights], [.. model.Biases]);
        TaskRows[] tasks = data.Rows.Tasks;
        int[] classes = [.. Enumerable.Range(0, data.TrainedOutputs.Length)];
        bool[][] isShown = Array.ConvertAll(tasks, task =>
            Array.ConvertAll(task.Labels, labels => labels.Contains(1f))
        );
        int IndexOf(int task, int output) => (task * model.Outputs) + data.TrainedOutputs[output];
        LinearModel Fitted(int task, int output) =>
            new(model.Weights[IndexOf(task, output)], model.Biases[IndexOf(task, output)]);
        Lazy<LinearModel[]> typical = new(() =>
            Array.ConvertAll(classes, output =>
                LinearModel.Mean(
                    Enumerable
                        .Range(0, tasks.Length)
                        .Where(task => isShown[task][output])
                        .Select(task => Fitted(task, output))
                )
            )
        );
        for (int task = 0; task < tasks.Length; task++)
        {
            int[] shown = Array.FindAll(classes, output => isShown[task][output]);
            if (shown.Length == classes.Length || 2 * shown.Length <= classes.Length)
            {
                continue;
            }

            LinearModel level = LinearModel.Mean(
                shown.Select(output => Fitted(task, output).Plus(-1, typical.Value[output]))
            );
            LinearModel[] logits = Array.ConvertAll(classes, output =>
                (isShown[task][output] ? Fitted(task, output) : typical.Value[output].Plus(1, level)).Times(scale)
            );
            if (model.Biases.Any(bias => bias != 0))
            {
                logits = KeptRare(
                    logits,
                    isShown[task],
                    Array.ConvertAll(tasks[task].Rows, row => data.Rows.Features[row])
                );
            }

            foreach (int output in classes.Except(shown))
            {
                (weights[IndexOf(task, output)], biases[IndexOf(task, output)]) = logits[output].Times(1 / scale);
            }
        }

        return model with
        {
            Weights = weights,
            Biases = biases,
        };
    }
}
