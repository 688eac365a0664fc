using System.Buffers;
using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// Minimises one response's parabola plus its ℓ1 term exactly, over a pool of features whose Hessian H is known. This
/// is Osborne, Presnell and Turlach's active-set method. While the signs s of the active weights stay, the optimum is
/// one solve away: <c>H δ = g − β s</c>, where g is minus the gradient. A step stops where a weight reaches 0 and drops
/// it, and at the optimum the features whose gradient is above β join.
/// </summary>
internal sealed class ActiveSet
{
    /// <summary>
    /// A feature joins only if its gradient exceeds β by more than this fraction. Less may be rounding.
    /// </summary>
    private const double Rounding = 1e-13;

    /// <summary>
    /// If the active features leave less than this fraction of a column unexplained, no other feature joins in the same
    /// step.
    /// </summary>
    private const double Dependent = 1e-7;

    private readonly CholeskyUpdates _factor = new();

    // Places in the pool, in the factor's order.
    private readonly List<int> _active = [];

    // [pool, pool], in a rented array.
    private double[] _hessian = [];

    /// <summary>The features that the solver may use.</summary>
    public int[] Pool { get; private set; } = [];

    /// <summary>
    /// The features with weights, in the Cholesky factor's order. A new pool that begins with them keeps that factor.
    /// </summary>
    public IEnumerable<int> Active => _active.Select(place => Pool[place]);

    /// <summary>Moves to another pool, whose Hessian's first rows are taken from the present one.</summary>
    /// <param name="pool">
    /// Features. If any are kept, it begins with the <see cref="Active"/> ones, whose factor stays.
    /// </param>
    /// <param name="kept">How many of its first features are in the present pool, under the same Hessian.</param>
    /// <param name="rows">The other rows of its Hessian, with any ridge.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Reset(int[] pool, int kept, ReadOnlySpan<double> rows)
    {
        int size = pool.Length;

        double[] hessian = ArrayPool<double>.Shared.Rent(size * size);

        rows.CopyTo(hessian.AsSpan(kept * size));
        int[] places = Array.ConvertAll(pool[..kept], feature => Array.IndexOf(Pool, feature));
        for (int place = 0; place < kept; place++)
        {
            ReadOnlySpan<double> before = Row(places[place]);
            Span<double> row = hessian.AsSpan(place * size, size);
            for (int other = 0; other < places.Length; other++)
            {
                row[other] = before[places[other]];
            }

            for (int other = kept; other < size; other++)
            {
                row[other] = hessian[(other * size) + place];
            }
        }

        int active = kept > 0 && Active.SequenceEqual(pool.Take(_active.Count)) ? _active.Count : 0;
        if (active == 0)
        {
            _factor.Clear();
        }

        _active.Clear();
        _active.AddRange(Enumerable.Range(0, active));
        ArrayPool<double>.Shared.Return(_hessian);
        (Pool, _hessian) = (pool, hessian);
    }

    /// <summary>All arguments are over the pool. Returns the number of solves.</summary>
    /// <param name="weights">Improved in place.</param>
    /// <param name="downhill">g at those weights, which is overwritten.</param>
    /// <param name="strengths">β, above 0.</param>
    /// <param name="nonNegative">Whether the weights must not be negative.</param>
    /// <param name="limit">The most solves.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Minimize(double[] weights, double[] downhill, double[] strengths, bool nonNegative, int limit)
    {
        double[] signs = Activate(weights);
        int solves = 0;
        for (bool isFirst = true; solves < limit; isFirst = false)
        {
            if (!Join(signs, downhill, strengths, nonNegative) && !isFirst)
            {
                break;
            }

            double[] before = [.. weights];
            solves += Descend(weights, signs, downhill, strengths, limit - solves);
            bool hasMoved = false;
            for (int place = 0; place < weights.Length; place++)
            {
                if (weights[place] != before[place])
                {
                    VectorMath.AddScaled(downhill, before[place] - weights[place], Row(place));
                    hasMoved |= weights[place] == 0 || before[place] == 0;
                }
            }

            // Features that join only to leave at once are above β by rounding.
            if (!hasMoved && !isFirst)
            {
                break;
            }
        }

        return solves;
    }

    private ReadOnlySpan<double> Row(int place) => _hessian.AsSpan(place * Pool.Length, Pool.Length);

    /// <summary>Makes the active features those that have weights, and returns their signs.</summary>
    private double[] Activate(double[] weights)
    {
        double[] signs = new double[weights.Length];
        for (int index = _active.Count - 1; index >= 0; index--)
        {
            if ((signs[_active[index]] = Math.Sign(weights[_active[index]])) == 0)
            {
                Drop(index);
            }
        }

        for (int place = 0; place < weights.Length; place++)
        {
            if (weights[place] != 0 && signs[place] == 0)
            {
                signs[place] = Math.Sign(weights[place]);
                Add(place);
            }
        }

        return signs;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Add(int place)
    {
        _active.Add(place);
        ReadOnlySpan<double> all = Row(place);
        double[] row = new double[_active.Count];
        for (int index = 0; index < row.Length; index++)
        {
            row[index] = all[_active[index]];
        }

        return _factor.Append(row);
    }

    private void Drop(int index)
    {
        _active.RemoveAt(index);
        _factor.RemoveAt(index);
    }

    /// <summary>Adds the features that are furthest above β, a few at once, and tells whether there were any.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Join(double[] signs, double[] downhill, double[] strengths, bool nonNegative)
    {
        List<(double Rank, int Place)> above = [];
        for (int place = 0; place < signs.Length; place++)
        {
            double excess = (nonNegative ? downhill[place] : Math.Abs(downhill[place])) - strengths[place];
            if (signs[place] == 0 && excess > Rounding * strengths[place] && Row(place)[place] > 0)
            {
                above.Add((-excess * excess / Row(place)[place], place));
            }
        }

        above.Sort();
        for (int index = 0, most = Math.Min(above.Count, 2 + (_active.Count / 8)); index < most; index++)
        {
            int place = above[index].Place;
            bool isDependent = Add(place) < Dependent;
            if (isDependent && index > 0)
            {
                Drop(_active.Count - 1);
                break;
            }

            signs[place] = Math.Sign(downhill[place]);
            most = isDependent ? 0 : most;
        }

        return above.Count > 0;
    }

    /// <summary>Goes to the optimum on the active features, less those that reach 0 on the way.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Descend(double[] weights, double[] signs, double[] downhill, double[] strengths, int limit)
    {
        double[] step = new double[_active.Count];

        // After a fraction t of the Newton step, every active feature's gradient is 1 − t times what it was.
        double left = 1;
        for (int solves = 1; ; solves++)
        {
            for (int index = 0; index < _active.Count; index++)
            {
                step[index] = left * (downhill[_active[index]] - (strengths[_active[index]] * signs[_active[index]]));
            }

            _factor.Solve(step);
            double fraction = 1;
            int blocked = -1;
            for (int index = 0; index < _active.Count; index++)
            {
                int place = _active[index];
                if (step[index] * signs[place] < 0 && -weights[place] / step[index] <= fraction)
                {
                    fraction = -weights[place] / step[index];
                    blocked = index;
                }
            }

            for (int index = 0; index < _active.Count; index++)
            {
                int place = _active[index];
                double moved = weights[place] + (fraction * step[index]);
                weights[place] = index != blocked && moved * signs[place] > 0 ? moved : 0;
            }

            if (blocked >= 0)
            {
                signs[_active[blocked]] = 0;
                Drop(blocked);
            }

            left *= 1 - fraction;
            if (blocked < 0 || solves == limit)
            {
                return solves;
            }
        }
    }
}
