using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>
/// The evidence for one more source anywhere in a window, with all amplitudes integrated out. In a task, a column with
/// the squared length d outside the other sources' span, ridge ρ included, and the z-score z against the residual has
/// the odds <c>√(ρ / d) · exp(z² / 2) · 2Φ(±z)</c> over no source. The kernel carries those odds to the centers, and
/// the product over the tasks weighs each center: the two steps of Sinkhorn's barycenter. The tensors live in the
/// dispose scope that this was made in.
/// </summary>
internal sealed class SourceEvidence
{
    /// <summary>Odds beyond e to this power are as good as certain, and their inverse is still a double.</summary>
    private const double Certain = 600;

    /// <summary>exp(x²) overflows soon after this.</summary>
    private const double LargestArgument = 24;

    private readonly SourceProblem _problem;
    private readonly Window _window;

    // [places, signs · extents · tasks] and, for each task, the odds of lacking the source. Each task has its own unit.
    private readonly Tensor _odds;
    private readonly double[] _absent;

    public SourceEvidence(Residuals others, Window window)
    {
        SourceProblem problem = others.Problem;
        (_problem, _window, int tasks, int[] signs, double absence) = (
            problem,
            window,
            problem.Tasks.Length,
            problem.Prior.Signs,
            others.State.Absence
        );
        (_, Tensor lengths, Tensor correlations) = others.Against(window.Atoms);
        Tensor inverseLengths = lengths.rsqrt_();

        // With x = z / √2, the last two factors of the odds are exp(x²) · erfc(∓x).
        Tensor x = correlations * inverseLengths;
        Tensor exponents = (signs.Length == 1 ? x.ClampMinInPlace(-LargestArgument) : x).Squared();
        Tensor tops = (signs.Length == 1 ? x.ClampMin(0).Squared() : exponents).amax([1], keepdim: true);
        Tensor common = exponents.sub_(tops).ExpOrZeroInPlace().mul_(inverseLengths).mul_(window.Atoms.Scales.sign());
        Tensor odds = (x * problem.Compute.Upload([.. signs.Select(sign => (double)-sign)], signs.Length, 1, 1))
            .erfc_()
            .mul_(common);
        _odds = odds.view(signs.Length, tasks, window.Extents.Length, -1)
            .permute(3, 0, 2, 1)
            .contiguous()
            .view(-1, signs.Length * window.Extents.Length * tasks);

        double[] nothing =
        [
            .. tops.Download()
                .Select(
                    (top, task) =>
                        -Math.Min(Certain, top + (Math.Log(others.State.Ridge(task)) / 2)) - Math.Log(1 - absence)
                ),
        ];
        _absent = Array.ConvertAll(nothing, log => absence * Math.Exp(log));
        LogOfNoSource = nothing.Sum();
    }

    /// <summary>What an empty slot has, in the units of <see cref="LogOfGroups"/>.</summary>
    public double LogOfNoSource { get; }

    /// <summary>The log of the odds over all tasks, [spreads, centers, signs, extents].</summary>
    public Tensor LogOfGroups()
    {
        // A kernel sums to 1, so the odds of absence can be added before it, where there are fewer numbers.
        int tasks = _absent.Length;
        Tensor withAbsence = _odds.view(-1, tasks).Plus(_problem.Compute.Upload(_absent, tasks)).view(_odds.shape);
        return _problem
            .Compute.SumOfLogs(_window.Kernels.Apply(withAbsence).view(-1, tasks))
            .view(SourcePrior.SpreadCount, _window.Centers.Length, -1, _window.Extents.Length);
    }

    /// <summary>
    /// A source with its place in each task drawn, and no amplitudes yet. The arguments index the groups.
    /// </summary>
    public Source DrawPlaces(int spread, int center, int sign, int extent, Random random)
    {
        (int tasks, int feature) = (_absent.Length, _window.Centers[center]);
        double[] kernel = _problem.Prior.Kernel(spread, feature);
        double[] odds = _odds
            .narrow(1, ((sign * _window.Extents.Length) + extent) * tasks, tasks)
            .index_select(0, _problem.Compute.UploadIndices(_window.Reach[center].Take(kernel.Length)))
            .Download();
        int[] places = new int[tasks];
        double[] weights = new double[kernel.Length + 1];
        for (int task = 0; task < tasks; task++)
        {
            for (int rank = 0; rank < kernel.Length; rank++)
            {
                weights[rank] = kernel[rank] * odds[(rank * tasks) + task];
            }

            weights[^1] = _absent[task];
            int drawn = random.Pick(weights);
            places[task] =
                drawn < kernel.Length ? _problem.Prior.Neighborhoods[feature].Features[drawn] : Source.Absent;
        }

        return new(feature, spread, _problem.Prior.Signs[sign], _window.Extents[extent], places, new double[tasks]);
    }
}
