using System.Runtime.CompilerServices;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>Numbers the features that some lists mention, from 0 and in the order that they are first met.</summary>
internal sealed class FeatureNumbering
{
    private readonly Dictionary<int, int> _numbers = [];

    public List<int> Features { get; } = [];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int[] Number(ReadOnlySpan<int> features)
    {
        int[] numbers = new int[features.Length];
        for (int index = 0; index < numbers.Length; index++)
        {
            if (!_numbers.TryGetValue(features[index], out numbers[index]))
            {
                _numbers[features[index]] = numbers[index] = Features.Count;
                Features.Add(features[index]);
            }
        }

        return numbers;
    }
}
