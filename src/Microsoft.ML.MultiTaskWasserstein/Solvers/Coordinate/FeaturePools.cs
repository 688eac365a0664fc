using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// Each response's <see cref="ActiveSet"/>, over the features that it uses or soon may. Their Hessians come from one
/// batched product on the device, and serve many points of a path. New pools form only the rows that are new.
/// </summary>
internal sealed class FeaturePools(Problem problem)
{
    /// <summary>The Hessians of all responses may have so many entries.</summary>
    private const double MostEntries = 1 << 23;

    /// <summary>A pool has this many features beyond those in use, and a further fraction of their number.</summary>
    private const int Spare = 48;

    private const double SpareFraction = 0.4;

    private readonly ActiveSet[] _sets = [.. Enumerable.Range(0, problem.Responses).Select(_ => new ActiveSet())];
    private readonly bool[] _isPooled = new bool[problem.Responses * problem.Features];

    private double _work;

    /// <summary>The <see cref="WorkCosts"/> of the Hessians and the solves since this was last called.</summary>
    public double TakeWork() => Interlocked.Exchange(ref _work, 0);

    /// <summary>Whether some indices into [responses, features] are all in the pools.</summary>
    public bool Hold(int[] indices) => Array.TrueForAll(indices, index => _isPooled[index]);

    /// <summary>
    /// The features in a pool around some weights, or null if that is too many for this method to be faster.
    /// </summary>
    public int? SizeFor(double[] weights)
    {
        int features = problem.Features;
        int used = Enumerable
            .Range(0, _sets.Length)
            .Max(response => features - weights.AsSpan(response * features, features).Count(0));
        int size = used + Spare + (int)(SpareFraction * used);
        size = size > 0.7 * features ? features : size;

        // Among far more features than a column has entries, a sweep of coordinate descent is cheaper than a solve.
        bool isCheap = used <= Spare + (3 * problem.Design.EntriesInColumn());
        return isCheap && (double)_sets.Length * size * size <= MostEntries ? size : null;
    }

    /// <summary>Chooses the pools anew. False if they would be too large.</summary>
    /// <param name="objective">Ranks the other features.</param>
    /// <param name="loss">Gives the Hessian there.</param>
    /// <param name="isSameHessian">Whether that is the one of the last pools.</param>
    public bool TryFill(LassoPoint point, LassoObjective objective, ILoss loss, bool isSameHessian)
    {
        int features = problem.Features;
        if (SizeFor(point.Weights) is not int size)
        {
            return false;
        }

        using var scope = NewDisposeScope();
        (int[] Features, int Kept)[] pools = problem.Compute.Map(
            [.. Enumerable.Range(0, _sets.Length)],
            WorkCosts.Coordinate.Ranking * features,
            response => Choose(response, size, point, objective)
        );
        int kept = isSameHessian ? Math.Min(size - 1, pools.Min(pool => pool.Kept)) : 0;
        Tensor indices = problem.Compute.UploadIndices(pools.SelectMany(pool => pool.Features)).view(-1, size);
        Tensor gram = loss.HessianAt(point.ScoresOnDevice).Gram(problem.Design.Select(indices), kept);
        _work += problem.Design.GramWork(size) * (size - kept) / size;
        gram.diagonal(kept, 1, 2).AddInPlace(objective.Penalty.Ridge);
        Tensor rows = TensorExtensions.OnHost(gram)[0];
        int length = (size - kept) * size;
        Array.Clear(_isPooled);
        problem.Compute.For(_sets.Length, WorkCosts.Design.PrepareEntry * _sets.Length * size * size, response =>
        {
            _sets[response].Reset(pools[response].Features, kept, rows.AsSpan().Slice(response * length, length));
            Array.ForEach(pools[response].Features, feature => _isPooled[(response * features) + feature] = true);
        });
        return true;
    }

    /// <summary>
    /// The optimum of the parabola through a point, over the pools, and the most solves that one took.
    /// </summary>
    /// <param name="limit">The most solves.</param>
    public (double[] Weights, int Solves) Minimize(LassoPoint point, LassoObjective objective, int limit)
    {
        double[] next = [.. point.Weights];
        int[] solves = new int[_sets.Length];
        double work = WorkCosts.Coordinate.PoolEntry * _sets.Length * Math.Pow(_sets[0].Pool.Length, 2);
        problem.Compute.For(_sets.Length, work, response =>
        {
            int[] pool = _sets[response].Pool;
            int first = response * problem.Features;
            ReadOnlySpan<double> correlations = point.Correlations;
            double[] weights = new double[pool.Length];
            double[] downhill = new double[pool.Length];
            double[] strengths = new double[pool.Length];
            for (int place = 0; place < pool.Length; place++)
            {
                weights[place] = next[first + pool[place]];
                downhill[place] = correlations[first + pool[place]] - (objective.Penalty.Ridge * weights[place]);
                strengths[place] = objective.StrengthAt(first + pool[place]);
            }

            solves[response] = _sets[response].Minimize(weights, downhill, strengths, problem.NonNegative, limit);
            for (int place = 0; place < pool.Length; place++)
            {
                next[first + pool[place]] = weights[place];
            }
        });
        _work += work + (WorkCosts.Coordinate.ColumnEntry * solves.Sum() * Math.Pow(_sets[0].Pool.Length, 2) / 2);
        return (next, solves.Max());
    }

    /// <summary>
    /// The features in use and those nearest to joining, and how many of them are in the present pool. Those come
    /// first, and the active ones in their order before all.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int[] Features, int Kept) Choose(int response, int size, LassoPoint point, LassoObjective objective)
    {
        int first = response * problem.Features;
        ReadOnlySpan<double> weights = point.Weights.AsSpan(0, first + problem.Features);
        ReadOnlySpan<double> correlations = point.Correlations;
        var best = new PriorityQueue<int, double>(size);
        double least = double.NegativeInfinity;
        for (
            int index = first;
            (index = objective.NextAbove(least, weights, correlations, index)) < weights.Length;
            index++
        )
        {
            double rank = weights[index] != 0 ? double.MaxValue : objective.Violation(correlations[index], index);
            if (best.Count < size)
            {
                best.Enqueue(index - first, rank);
            }
            else if (rank > least)
            {
                best.EnqueueDequeue(index - first, rank);
                best.TryPeek(out _, out least);
            }
        }

        ILookup<bool, int> byPooled = best.UnorderedItems.ToLookup(
            item => _isPooled[first + item.Element],
            item => item.Element
        );
        IEnumerable<int> active = _sets[response].Active.Where(feature => point.Weights[first + feature] != 0);
        return ([.. active.Union(byPooled[true]), .. byPooled[false]], byPooled[true].Count());
    }
}
