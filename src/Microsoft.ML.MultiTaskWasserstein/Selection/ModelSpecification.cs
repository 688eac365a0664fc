namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>Everything about a model but its penalties' strengths, as plain data.</summary>
internal sealed record ModelSpecification(MultiTaskModelKind Kind, bool FitIntercept, bool Standardize, bool NonNegative)
{
    public GroundMetric? GroundMetric { get; init; }

    public WassersteinSolver Solver { get; init; }

    /// <summary>A factor on β for each feature, or null for 1.</summary>
    public double[]? PenaltyFactors { get; init; }

    /// <summary>The floor of the noise levels as a fraction of the labels' size, or null not to estimate them.</summary>
    public double? NoiseFloor { get; init; }

    /// <summary>Whether square roots take the place of the ℓ1 term.</summary>
    public bool Reweight { get; init; }

    public ModelFamily Family => ModelFamily.Of(Kind);

    /// <summary>The factors for each task and feature.</summary>
    public double[]? FactorsFor(Problem problem) => PenaltyFactors is null ? null : [.. Enumerable.Repeat(PenaltyFactors, problem.Tasks).SelectMany(factors => factors)];

    /// <summary>The zero model's noise levels, or null if they are not estimated.</summary>
    public double[]? InitialNoise(Problem problem) => NoiseFloor is double floor ? NoiseLevelSolver.InitialLevels(problem, floor) : null;

    public PreparedProblem Prepare(Dataset data, ComputeContext compute) => new(data, FitIntercept, Standardize, NonNegative, compute);
}
