using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// The evidence for one more source at some sites, with all amplitudes integrated out. Each task has odds for each
/// place. A site's kernel averages them over its places, and the product over the tasks weighs the site: the two steps
/// of Sinkhorn's barycenter. A chain reuses this object as a scratch buffer.
/// </summary>
internal sealed unsafe class SourceEvidence(SourceProblem problem)
{
    /// <summary>Odds beyond e to this power are as good as certain, and their inverse is still a double.</summary>
    private const double Certain = 600;

    /// <summary>So many places or sites are worked on at once, which keeps them in the processor's cache.</summary>
    private const int Block = 256;

    private readonly SourcePrior _prior = problem.Prior;
    private readonly int _tasks = problem.Tasks.Length;
    private readonly Candidates _candidates = new();
    private readonly bool[] _isMarked = new bool[problem.Prior.Places];
    private int[] _extents = [];

    // A kind is an extent with a sign. The odds are [all places, lanes], a lane being one kind in one task, and each
    // task has its own unit. Each lane also has the odds of lacking the source.
    private double[] _odds = [];
    private double[] _absent = [];
    private double[] _scratch = [];
    private double[] _logs = [];

    private int Kinds => _extents.Length * _prior.Signs.Length;

    /// <summary>The log posterior of each [site, extent, sign] and then of no source, up to a constant.</summary>
    /// <param name="others">Each task's regression on the other sources.</param>
    /// <param name="absence">The chance that a task lacks a source.</param>
    /// <param name="choices">What the source may be.</param>
    public Span<double> Weigh(SourceRegression[] others, double absence, SourceChoices choices)
    {
        _extents = choices.Extents;
        _absent = new double[((Kinds * _tasks) + 3) / 4 * 4];
        Array.Fill(_absent, 1);
        Reserve(ref _odds, _prior.Places * _absent.Length);
        int[] places = Reached(choices.Sites);
        Span<double> logs = Reserve(ref _logs, (choices.Sites.Length * Kinds) + 1);
        logs[^1] = choices.LogPriorOfNone;
        for (int task = 0; task < _tasks; task++)
        {
            double logOfNone = -Math.Min(Certain, WriteOdds(others[task], task, places)) - Math.Log(1 - absence);
            logs[^1] += logOfNone;
            for (int kind = 0; kind < Kinds; kind++)
            {
                _absent[(kind * _tasks) + task] = Math.Max(double.Epsilon, absence * Math.Exp(logOfNone));
            }
        }

        for (int first = 0; first < choices.Sites.Length; first += Block)
        {
            WeighSites(choices, first, Math.Min(Block, choices.Sites.Length - first), logs);
        }

        return logs;
    }

    /// <summary>A source of one of the last choices, with its place in each task drawn and no amplitudes yet.</summary>
    public Source DrawPlaces(int site, int extent, int sign, Random random)
    {
        (int[] neighbors, double[] kernel, _) = _prior.Sites.All[site];
        int kind = (Array.IndexOf(_extents, extent) * _prior.Signs.Length) + Array.IndexOf(_prior.Signs, sign);
        int[] places = new int[_tasks];
        double[] weights = new double[kernel.Length + 1];
        for (int task = 0, lane = kind * _tasks; task < _tasks; task++, lane++)
        {
            for (int rank = 0; rank < kernel.Length; rank++)
            {
                weights[rank] = kernel[rank] * _odds[(neighbors[rank] * _absent.Length) + lane];
            }

            weights[^1] = _absent[lane];
            int drawn = random.Pick(weights);
            places[task] = drawn < kernel.Length ? neighbors[drawn] : Source.Absent;
        }

        return new(site, sign, extent, places, Array.ConvertAll(places, _ => Array.Empty<double>()));
    }

    private static Span<double> Reserve(ref double[] scratch, int length) =>
        (scratch = scratch.Length < length ? new double[length] : scratch).AsSpan(0, length);

    /// <summary>Four lanes at once, in four sums that the processor can overlap.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<double> WeightedSum(double* odds, long stride, int* places, double* kernel, int count)
    {
        Vector256<double> a = default;
        Vector256<double> b = default;
        Vector256<double> c = default;
        Vector256<double> d = default;
        for (; count >= 4; count -= 4, places += 4, kernel += 4)
        {
            a = VectorMath.MultiplyAdd(Vector256.Load(odds + (places[0] * stride)), Vector256.Create(kernel[0]), a);
            b = VectorMath.MultiplyAdd(Vector256.Load(odds + (places[1] * stride)), Vector256.Create(kernel[1]), b);
            c = VectorMath.MultiplyAdd(Vector256.Load(odds + (places[2] * stride)), Vector256.Create(kernel[2]), c);
            d = VectorMath.MultiplyAdd(Vector256.Load(odds + (places[3] * stride)), Vector256.Create(kernel[3]), d);
        }

        for (; count > 0; count--, places++, kernel++)
        {
            a = VectorMath.MultiplyAdd(Vector256.Load(odds + (*places * stride)), Vector256.Create(*kernel), a);
        }

        return a + b + (c + d);
    }

    /// <summary>The places that some sites' kernels cover.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[] Reached(int[] sites)
    {
        List<int> places = [];
        for (int index = 0; index < sites.Length && places.Count < _isMarked.Length; index++)
        {
            Site site = _prior.Sites.All[sites[index]];
            foreach (int place in site.Places.AsSpan(0, site.Kernel.Length))
            {
                if (!_isMarked[place])
                {
                    _isMarked[place] = true;
                    places.Add(place);
                }
            }
        }

        Array.Clear(_isMarked);
        return [.. places];
    }

    /// <summary>
    /// Writes a task's odds, and returns the log of their unit. An amplitude of the z-score z has the odds of a free
    /// one times <c>2Φ(±z)</c> if its sign is given.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double WriteOdds(SourceRegression others, int task, int[] places)
    {
        Span<double> odds = Reserve(ref _scratch, Kinds * places.Length);
        int[] signs = _prior.Signs;
        foreach (int place in others.Excluded)
        {
            _isMarked[place] = true;
        }

        double[] logPriors = others.Task.Data.Design.LogPriors;
        double toArgument = 1 / Math.Sqrt(2 * others.NoiseVariance);
        for (int extent = 0; extent < _extents.Length; extent++)
        {
            double[] scales = others.Task.Columns.Scales[_extents[extent]];
            for (int first = 0; first < places.Length; first += Block)
            {
                ReadOnlySpan<int> block = places.AsSpan(first, Math.Min(Block, places.Length - first));
                _candidates.Measure(others, _extents[extent], block);
                Span<double> free = _candidates.Systems.LogOdds(others.Ridge, others.NoiseVariance);
                for (int index = 0; index < block.Length; index++)
                {
                    free[index] += logPriors[block[index]];
                }

                Span<double> scores = _candidates.Systems.Side(0, 0);
                for (int sign = 0; sign < signs.Length; sign++)
                {
                    Span<double> logs = odds[((((extent * signs.Length) + sign) * places.Length) + first)..];
                    double factor = -signs[sign] * others.Polarity * toArgument;
                    for (int index = 0; index < block.Length; index++)
                    {
                        logs[index] =
                            scales[block[index]] == 0 || _isMarked[block[index]] ? double.NegativeInfinity
                            : factor == 0 ? free[index]
                            : free[index] + NormalTail.LogErfc(factor * scores[index]);
                    }
                }
            }
        }

        Array.Clear(_isMarked);
        double unit = VectorMath.ExpOverLargest(odds, floor: 0);
        for (int kind = 0; kind < Kinds; kind++)
        {
            Span<double> ofKind = odds.Slice(kind * places.Length, places.Length);
            Span<double> lane = _odds.AsSpan((kind * _tasks) + task);
            for (int index = 0, lanes = _absent.Length; index < places.Length; index++)
            {
                lane[places[index] * lanes] = ofKind[index];
            }
        }

        return unit;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WeighSites(SourceChoices choices, int first, int count, Span<double> logs)
    {
        int lanes = _absent.Length;
        int kinds = Kinds;
        Site[] sites = _prior.Sites.All;
        double[] ofKinds = [.. choices.ExtentLogs.SelectMany(log => Enumerable.Repeat(log, _prior.Signs.Length))];
        Span<double> sums = Reserve(ref _scratch, count * lanes);
        fixed (double* odds = _odds, absent = _absent, all = sums)
        {
            for (int index = 0; index < count; index++)
            {
                Site site = sites[choices.Sites[first + index]];
                fixed (int* places = site.Places)
                fixed (double* kernel = site.Kernel)
                {
                    for (int lane = 0; lane < lanes; lane += 4)
                    {
                        Vector256<double> sum = WeightedSum(odds + lane, lanes, places, kernel, site.Kernel.Length);
                        (sum + Vector256.Load(absent + lane)).Store(all + (index * lanes) + lane);
                    }
                }
            }
        }

        TensorPrimitives.Log<double>(sums, sums);
        for (int index = 0; index < count; index++)
        {
            for (int kind = 0; kind < kinds; kind++)
            {
                double log = choices.SiteLogs[first + index] + ofKinds[kind];
                foreach (double ofTask in sums.Slice((index * lanes) + (kind * _tasks), _tasks))
                {
                    log += ofTask;
                }

                logs[((first + index) * kinds) + kind] = log;
            }
        }
    }
}
