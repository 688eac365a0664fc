using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>
/// The strengths from which all penalised weights vanish. Candidates are multiples of them, and so follow the data's
/// units.
/// </summary>
/// <param name="L1">β_max of the ℓ1 term.</param>
/// <param name="Group">The same for the group term.</param>
/// <param name="SquareRoot">The same for the model's square-root penalty, if it has one.</param>
/// <param name="WeightUnit">The data's unit for weights.</param>
internal sealed record PenaltyScales(double L1, double Group, double? SquareRoot, double WeightUnit)
{
    /// <summary>Whether every response has more rows than features, so that hardly any penalty may be best.</summary>
    public bool IsTall { get; init; }

    /// <summary>
    /// Whether paths take at most three steps to a power of ten, as those of a blend or a log-loss do.
    /// </summary>
    public bool IsCoarse { get; init; }

    /// <summary>Whether the paths will stand beside ridges.</summary>
    public bool IsForBlend { get; init; }

    /// <summary>The powers of ten that a path spans.</summary>
    private double Decades => IsTall ? 4 : 2.5;

    /// <param name="loss">The loss where the penalised weights are 0.</param>
    /// <param name="factors">The factors of the ℓ1 term, if it has any.</param>
    /// <param name="roots">The square roots in its place, if there are any.</param>
    /// <param name="dual">The dual point where the penalised weights are 0, if others are not.</param>
    public static PenaltyScales Measure(
        Problem problem,
        LossTerm loss,
        double[]? factors = null,
        SquareRootPenalty? roots = null,
        double[]? dual = null
    )
    {
        using var scope = NewDisposeScope();
        using ILoss function = loss.On(problem);
        Tensor gradients = problem.GradientSizes(
            dual is null ? function.CorrelationsAtZero() : problem.Design.Correlate(problem.UploadRows(dual))
        );
        double Largest(NormTerm atStrengthOne) =>
            atStrengthOne.PartsOn(problem, equalCurvatures: false)[0].Violations(gradients).Largest();
        var l1 = new L1Term(1, factors);
        return new(
            Largest(l1),
            Largest(new GroupTerm(1)),
            roots?.LargestUsefulStrength(gradients.Download(), l1),
            problem.WeightUnit
        );
    }

    /// <summary>
    /// The scales with 1 in place of 0. A 0 arises where no feature correlates with any label, and then every strength
    /// does equally well.
    /// </summary>
    public PenaltyScales Positive() =>
        L1 > 0 ? this : this with { L1 = 1, Group = 1, SquareRoot = SquareRoot is null ? null : 1 };

    /// <summary>Descending fractions of the largest ℓ1 or group strength, evenly spaced in their logarithm.</summary>
    private IEnumerable<double> Fractions(double perDecade)
    {
        int steps = (int)Math.Round(Decades * Steps(perDecade));
        return Enumerable.Range(0, steps + 1).Select(step => Math.Pow(10, -Decades * step / steps));
    }

    /// <summary>A path with a candidate at each of those fractions.</summary>
    public SearchPath<MultiTaskPenalties> Path(
        string name,
        double perDecade,
        Func<double, MultiTaskPenalties> candidateAt
    ) =>
        new(name, [.. Fractions(perDecade).Select(candidateAt)])
        {
            SegmentLength = Math.Max(2, (int)(Steps(perDecade) / 2)),
            IsOpenEnded = true,
        };

    /// <summary>
    /// The strength of the ℓ1 term, or of the square roots in its place, whose threshold is a fraction of the largest.
    /// </summary>
    public double Sparsity(double fraction) =>
        SquareRoot is double largest ? largest * Math.Pow(fraction, 1.5) : L1 * fraction;

    /// <summary>The scales of data whose correlations are some times as large.</summary>
    public PenaltyScales Times(double factor) =>
        this with
        {
            L1 = factor * L1,
            Group = factor * Group,
            SquareRoot = Math.Pow(factor, 1.5) * SquareRoot,
        };

    private double Steps(double perDecade) => IsCoarse ? Math.Min(3, perDecade) : perDecade;
}
