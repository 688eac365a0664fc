namespace Mtw.Tests;

/// <summary>Comparisons of whole vectors. NaN equals only NaN.</summary>
internal static class Close
{
    public delegate IReadOnlyList<double> Getter(int task, in int output);

    public static void Absolute(IEnumerable<double> expected, IEnumerable<double> actual, double tolerance)
    {
        double[] left = [.. expected];
        double[] right = [.. actual];
        Assert.Equal(left.Length, right.Length);
        Assert.NotEmpty(left);
        for (int index = 0; index < left.Length; index++)
        {
            if (!(left[index].Equals(right[index]) || Math.Abs(left[index] - right[index]) <= tolerance))
            {
                Assert.Fail($"At {index}: expected {left[index]}, got {right[index]}, tolerance {tolerance}.");
            }
        }
    }

    /// <summary>Relative to the largest expected value, which must not be 0.</summary>
    public static void Relative(IEnumerable<double> expected, IEnumerable<double> actual, double tolerance)
    {
        double scale = expected.Where(double.IsFinite).Max(Math.Abs);
        Assert.True(scale > 0, "The expected values are all 0, so the comparison would be trivial.");
        Absolute(expected, actual, tolerance * scale);
    }

    public static void Relative(IEnumerable<float> expected, IEnumerable<float> actual, double tolerance) =>
        Relative(expected.Select(value => (double)value), actual.Select(value => (double)value), tolerance);

    public static void Models(
        MultiTaskModelParameters expected,
        MultiTaskModelParameters actual,
        double tolerance = 1e-5
    )
    {
        Assert.True(expected.Summary.Converged && actual.Summary.Converged);
        Relative(expected.AllWeights(), actual.AllWeights(), tolerance);
        Absolute(
            expected.Biases,
            actual.Biases,
            10 * tolerance * (expected.Biases.Max(Math.Abs) + expected.AllWeights().Max(Math.Abs))
        );
    }

    public static double[] AllWeights(this MultiTaskModelParameters model) =>
        [.. Enumerable.Range(0, model.Biases.Count).SelectMany(model.ByResponse(model.GetWeights))];

    /// <summary>A getter of a task and an output, as one of the index into the model's biases.</summary>
    public static Func<int, IReadOnlyList<double>> ByResponse(this MultiTaskModelParameters model, Getter get)
    {
        int outputs = Math.Max(1, model.OutputNames.Count);
        return response => get(response / outputs, response % outputs);
    }

    /// <summary>Asserts that an action fails, and that its error or an inner one mentions each phrase.</summary>
    public static void Fails<TException>(Func<object?> action, params string[] phrases)
        where TException : Exception
    {
        string messages = "";
        for (
            Exception? exception = Assert.ThrowsAny<TException>(action);
            exception is not null;
            exception = exception.InnerException
        )
        {
            messages += exception.Message + "\n";
        }

        Assert.All(phrases, phrase => Assert.Contains(phrase, messages, StringComparison.Ordinal));
    }
}
