using System.Buffers;
using System.Runtime.CompilerServices;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;

/// <summary>
/// Growing arrays from the shared pool, for softmax weights that are made anew at every point of a solver.
/// </summary>
internal static class PooledArrays
{
    /// <summary>Makes sure that more entries fit after those in use.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Reserve<T>(ref T[] array, int used, int more)
    {
        if (more > array.Length - used)
        {
            Grow(ref array, used, checked(used + Math.Max(more, used / 2)));
        }
    }

    private static void Grow<T>(ref T[] array, int used, int size)
    {
        T[] larger = ArrayPool<T>.Shared.Rent(size);
        Array.Copy(array, larger, used);
        ArrayPool<T>.Shared.Return(array);
        array = larger;
    }
}
