using System.Runtime.CompilerServices;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

/// <summary>
/// The nodes that a shortest-path search has reached, in a binary heap with the nearest on top. Unlike
/// <see cref="PriorityQueue{TElement, TPriority}"/>, it picks between children without a branch, which a processor
/// would guess wrong half the time.
/// </summary>
internal sealed class Frontier
{
    // The children of entry k are 2k and 2k + 1. Entry 0 is not used.
    private (double Distance, int Node)[] _heap = new (double, int)[64];
    private int _count;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int node, double distance)
    {
        if (++_count == _heap.Length)
        {
            Array.Resize(ref _heap, 2 * _count);
        }

        Raise(_heap, _count, (distance, node));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryTake(out int node, out double distance)
    {
        (double Distance, int Node)[] heap = _heap;
        (distance, node) = heap[1];
        if (_count == 0)
        {
            return false;
        }

        // The hole sinks to a leaf, where the last entry fills it.
        (int hole, int last) = (1, _count--);
        for (int child = 2; child < last; child = 2 * hole)
        {
            child += Unsafe.BitCast<bool, byte>(heap[child + 1].Distance < heap[child].Distance);
            heap[hole] = heap[child];
            hole = child;
        }

        Raise(heap, hole, heap[last]);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Raise((double Distance, int Node)[] heap, int hole, (double Distance, int Node) entry)
    {
        for (; hole > 1 && heap[hole >> 1].Distance > entry.Distance; hole >>= 1)
        {
            heap[hole] = heap[hole >> 1];
        }

        heap[hole] = entry;
    }
}
