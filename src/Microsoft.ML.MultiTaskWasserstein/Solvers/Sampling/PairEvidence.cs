using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>
/// The evidence for every pair of places that two sources can take around their centers, in each task. Sources with
/// similar columns make up for each other's errors, so that neither can move unless both do.
/// <para>
/// With the two columns' Gram matrix D outside the other sources' span, ridge ρ included, and their correlations u, a
/// pair has the odds <c>4ρ / √det D · exp(uᵀD⁻¹u)</c> if its signs are free. Only pairs whose mean amplitudes
/// <c>D⁻¹u</c> have the right signs are offered. A source that is absent is a column of zeros.
/// </para>
/// </summary>
internal sealed class PairEvidence
{
    // Each source's places, with Absent last.
    private readonly int[] _first;
    private readonly int[] _second;

    // [tasks, first, second].
    private readonly double[] _weights;

    public PairEvidence(Residuals others, Source first, Source second)
    {
        using var scope = NewDisposeScope();
        (Side a, Side b) = (SideOf(others, first), SideOf(others, second));
        (_first, _second) = (a.Places, b.Places);
        Tensor products = stack(
            others.Problem.Tasks.Select(task =>
                task.Columns.Sums(first.Extent, _first).mm(task.Columns.Sums(second.Extent, _second).t())
            )
        );
        Tensor cross = products
            .sub_(a.InSpan.transpose(1, 2).bmm(b.InSpan))
            .mul_(a.Scales.unsqueeze(2))
            .mul_(b.Scales.unsqueeze(1));
        (Tensor lengthA, Tensor pullA, Tensor lengthB, Tensor pullB) = (
            a.Lengths.unsqueeze(2),
            a.Correlations.unsqueeze(2),
            b.Lengths.unsqueeze(1),
            b.Correlations.unsqueeze(1)
        );
        Tensor determinants = (lengthA * lengthB).AddProductInPlace(cross, cross, -1).ClampMinInPlace(1e-300);
        Tensor meanA = (lengthB * pullA).AddProductInPlace(cross, pullB, -1).div_(determinants);
        Tensor meanB = (lengthA * pullB).AddProductInPlace(cross, pullA, -1).div_(determinants);
        Tensor logs = (meanA * pullA)
            .AddProductInPlace(meanB, pullB)
            .AddInPlace(determinants.log_(), -0.5)
            .AddInPlace(a.LogPrior.unsqueeze(2))
            .AddInPlace(b.LogPrior.unsqueeze(1));
        logs.FillWhere(
            minimum(meanA.MultiplyInPlace(first.Sign), meanB.MultiplyInPlace(second.Sign)).IsBelow(0),
            double.NegativeInfinity
        );
        _weights = logs.sub_(logs.amax([1, 2], keepdim: true)).ExpOrZeroInPlace().Download();
    }

    /// <summary>
    /// Redraws both sources' places in a task, unless the present ones are not on offer and so could not return.
    /// </summary>
    public bool TryDrawPlaces(int task, Source first, Source second, Random random)
    {
        ReadOnlySpan<double> weights = _weights.AsSpan(
            task * _first.Length * _second.Length,
            _first.Length * _second.Length
        );
        if (
            weights[
                (Array.IndexOf(_first, first.Places[task]) * _second.Length)
                    + Array.IndexOf(_second, second.Places[task])
            ] == 0
        )
        {
            return false;
        }

        (int row, int column) = Math.DivRem(random.Pick(weights), _second.Length);
        (first.Places[task], second.Places[task]) = (_first[row], _second[column]);
        return true;
    }

    private static Side SideOf(Residuals others, Source source)
    {
        (SourceProblem problem, double absence) = (others.Problem, others.State.Absence);
        double[] kernel = problem.Prior.Kernel(source.Spread, source.Center);
        int[] places = problem.Prior.Neighborhoods[source.Center].Features[..kernel.Length];
        var atoms = Atoms.At(problem, [source.Extent], [.. places, source.Center]);
        Tensor chances = atoms
            .Scales.sign()
            .mul_(
                problem.Compute.Upload([.. kernel.Select(chance => 2 * (1 - absence) * chance), 0], kernel.Length + 1)
            );
        chances.select(1, -1).Fill(absence);
        atoms.Scales.select(1, -1).Fill(0);
        (Tensor inSpan, Tensor lengths, Tensor correlations) = others.Against(atoms);
        lengths.select(1, -1).copy_(others.Ridges.squeeze(1));
        return new([.. places, Source.Absent], atoms.Scales, inSpan, lengths, correlations, chances.log_());
    }

    private sealed record Side(
        int[] Places,
        Tensor Scales,
        Tensor InSpan,
        Tensor Lengths,
        Tensor Correlations,
        Tensor LogPrior
    );
}
