using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The strengths from which all penalised weights vanish. Candidates are multiples of them, and so follow the data's units.</summary>
/// <param name="L1">β_max of the ℓ1 term.</param>
/// <param name="Group">The same for the group term.</param>
/// <param name="SquareRoot">The same for the model's square-root penalty, if it has one.</param>
/// <param name="WeightUnit">The data's unit for weights.</param>
/// <param name="IsTall">Whether every task has more rows than features, so that hardly any penalty may be best.</param>
internal sealed record PenaltyScales(double L1, double Group, double? SquareRoot, double WeightUnit, bool IsTall)
{
    /// <summary>The powers of ten that a path spans.</summary>
    public double Decades => IsTall ? 4 : 2.5;

    public static PenaltyScales Measure(Problem problem, ModelSpecification model, Dataset data, CancellationToken cancellation)
    {
        using var scope = NewDisposeScope();
        var zeroModel = new Objective { L1 = 1, L1Factors = model.FactorsFor(problem), Noise = model.InitialNoise(problem) };
        Tensor correlations = problem.TargetCorrelations / zeroModel.NoiseLevels(problem);
        if (zeroModel.L1Factors?.Contains(0) == true)
        {
            // The unpenalised features take their share of the labels first.
            IConvexSolver lasso = new CoordinateSolver(problem);
            using ISolver solver = model.NoiseFloor is double floor ? new NoiseLevelSolver(problem, lasso, floor) : lasso;
            double[] dual = solver.Solve(zeroModel with { L1 = 1e100 }, null, new(1e-14, Cancellation: cancellation)).Dual;
            correlations = problem.Design.Correlate(problem.Compute.Upload(dual, problem.Tasks, problem.Rows));
        }

        Tensor pulls = problem.Pull(correlations);
        bool pooled = model.Kind == MultiTaskModelKind.MultiLevelLasso;
        return new(
            (pulls / zeroModel.L1Strengths(problem)).nan_to_num(0, 0, 0).Largest(),
            Math.Sqrt(pulls.Squared().sum(dim: 0).Largest()),
            pooled || model.Reweight ? new SquareRootPenalty(problem, pooled, zeroModel.Noise).LargestUsefulStrength(pulls.Download(), zeroModel.L1Factors) : null,
            problem.WeightUnit,
            data.Tasks.All(task => task.Rows.Length > data.FeatureCount + 1));
    }

    /// <summary>With 1 in place of 0, which arises where no feature correlates with any label and every strength does as well.</summary>
    public PenaltyScales Positive() => L1 > 0 ? this : this with { L1 = 1, Group = 1, SquareRoot = SquareRoot is null ? null : 1 };

    /// <summary>Descending fractions of the largest ℓ1 or group strength, evenly spaced in their logarithm.</summary>
    public IEnumerable<double> Fractions(double perDecade)
    {
        int steps = (int)Math.Round(Decades * perDecade);
        return Enumerable.Range(0, steps + 1).Select(step => Math.Pow(10, -Decades * step / steps));
    }

    /// <summary>The strength of the ℓ1 term, or of the square roots in its place, whose threshold is a fraction of the largest.</summary>
    public double Sparsity(double fraction) => SquareRoot is double largest ? largest * Math.Pow(fraction, 1.5) : L1 * fraction;
}
