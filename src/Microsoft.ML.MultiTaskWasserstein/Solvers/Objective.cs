using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>What is minimised on a <see cref="Problem"/>, as plain data. Each solver reads the terms that it knows.</summary>
internal sealed record Objective
{
    /// <summary>β, or null for no ℓ1 term.</summary>
    public double? L1 { get; init; }

    /// <summary>A factor on β for each task and feature, or null for 1.</summary>
    public double[]? L1Factors { get; init; }

    /// <summary>g, or null for no group term. With an ℓ1 term too, each applies to its own part of the weights.</summary>
    public double? Group { get; init; }

    /// <summary>α.</summary>
    public double Transport { get; init; }

    /// <summary>ε.</summary>
    public double Entropy { get; init; }

    /// <summary>γ.</summary>
    public double Marginal { get; init; }

    /// <summary>The unit c in the plans' entropy <c>Σ P (log(P/c) − 1)</c>.</summary>
    public double WeightUnit { get; init; } = 1;

    /// <summary>σ for each task, which divides its loss, or null for 1.</summary>
    public double[]? Noise { get; init; }

    /// <summary>β with its factors, [tasks, features].</summary>
    public Tensor L1Strengths(Problem problem) => L1Factors is null
        ? problem.Compute.Empty(problem.Tasks, problem.Features).Fill(L1 ?? 0)
        : problem.Compute.Upload(L1Factors, problem.Tasks, problem.Features).Scale(L1 ?? 0);

    /// <summary>σ, [tasks, 1].</summary>
    public Tensor NoiseLevels(Problem problem) => problem.Compute.Upload(Noise ?? [.. Enumerable.Repeat(1.0, problem.Tasks)], problem.Tasks, 1);

    /// <summary>The loss at θ = 0, which gaps are measured against; 1 if all labels are 0.</summary>
    public double ZeroLoss(Problem problem)
    {
        double loss = problem.TargetNorms.Select((norm, task) => norm * norm / (2 * (Noise?[task] ?? 1))).Sum();
        return loss > 0 ? loss : 1;
    }
}
