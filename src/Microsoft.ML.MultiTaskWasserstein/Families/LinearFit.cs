using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>Any fitted <see cref="Candidate"/>, as a linear model in the user's units.</summary>
/// <param name="Sparse">For each response, the weights under sparse penalties. Null for a ridge.</param>
/// <param name="Background">The dense weights beside them, if there are any.</param>
/// <param name="Biases">For each response.</param>
/// <param name="Summary">How the fit ended.</param>
/// <param name="Solved">The solvers' answers that make up the sparse weights.</param>
internal sealed record LinearFit(
    double[][]? Sparse,
    double[][]? Background,
    double[] Biases,
    FitSummary Summary,
    SolvedTerm[] Solved
)
{
    /// <summary>
    /// The blend of some fits. Its objective is that of its first term of a kind or, if it has none, of its first term.
    /// </summary>
    public static LinearFit Sum(BlendTerm[] terms, LinearFit[] fits, Dataset data, MultiTaskModelKind kind)
    {
        double[][] Zeros() => [.. Enumerable.Range(0, data.Responses).Select(_ => new double[data.FeatureCount])];
        (double[][] sparse, double[][] background, double[] biases) = (Zeros(), Zeros(), new double[data.Responses]);
        List<SolvedTerm> solved = [];
        foreach ((BlendTerm term, LinearFit fit) in terms.Zip(fits))
        {
            double[] factors = [.. biases.Select((_, response) => term.FactorOf(response / data.Tasks.Length))];
            AddScaled(term.IsSecond ? background : sparse, factors, fit.Sparse);
            AddScaled(background, factors, fit.Background);
            biases = [.. biases.Select((bias, response) => bias + (factors[response] * fit.Biases[response]))];
            solved.AddRange(term.IsSecond ? [] : fit.Solved.Select(part => part with { Factors = factors }));
        }

        int named = Math.Max(0, Array.FindIndex(terms, term => (term.Model as SparseCandidate)?.Kind == kind));
        FitSummary summary = fits.Where((_, index) => index != named)
            .Aggregate(fits[named].Summary, (all, fit) => all.Beside(fit.Summary));
        return new(sparse, background, biases, summary, [.. solved]);
    }

    /// <summary>Adds each response's weights, times its factor, to its sums.</summary>
    public static void AddScaled(double[][] sums, double[]? factors, double[][]? weights)
    {
        for (int response = 0; response < weights?.Length; response++)
        {
            VectorMath.AddScaled(sums[response], factors?[response] ?? 1, weights[response]);
        }
    }

    /// <summary>The sum of both parts.</summary>
    public double[][] Weights()
    {
        if (Sparse is null || Background is null)
        {
            return Sparse ?? Background!;
        }

        double[][] sums = Array.ConvertAll(Sparse, weights => weights.ToArray());
        AddScaled(sums, factors: null, Background);
        return sums;
    }

    /// <summary>
    /// The scores of held-out rows. A task that is held out whole is scored as the saved model scores an unseen one: by
    /// the mean of the other tasks' weights and biases.
    /// </summary>
    public float[] Score(Dataset training, Dataset heldOut)
    {
        (double[][] weights, double[] biases, int tasks) = ([.. Weights()], [.. Biases], training.Tasks.Length);
        ILookup<bool, int> isSeen = Enumerable
            .Range(0, tasks)
            .ToLookup(task => training.Tasks[task].Rows.Any(row => training.Weights[row] > 0));
        int[] seen = [.. isSeen[true]];
        for (int first = 0; first < weights.Length && seen.Length > 0 && seen.Length < tasks; first += tasks)
        {
            double[] mean = new double[training.FeatureCount];
            Array.ForEach(seen, task => VectorMath.AddScaled(mean, 1.0 / seen.Length, weights[first + task]));
            double bias = seen.Average(task => biases[first + task]);
            foreach (int task in isSeen[false])
            {
                (weights[first + task], biases[first + task]) = (mean, bias);
            }
        }

        return heldOut.Score(weights, biases);
    }
}

/// <summary>A sparse model within a <see cref="LinearFit"/>, as its solver left it.</summary>
/// <param name="Solution">The solver's answer.</param>
/// <param name="Problem">The problem that it answers.</param>
/// <param name="Factors">What a blend has multiplied each response's weights by, or null for 1.</param>
internal sealed record SolvedTerm(
    MultiTaskModelKind Kind,
    Solution Solution,
    Problem Problem,
    double[]? Factors = null
);
