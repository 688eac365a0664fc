using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;
using TensorPrimitives = System.Numerics.Tensors.TensorPrimitives;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>
/// The weighted means and scatter of some rows' features and labels: all that a squared loss needs of them. The rows
/// themselves are only ever held in double precision a run at a time.
/// </summary>
internal sealed unsafe class RowMoments : TensorOwner
{
    /// <summary>Not a power of two, which would put a row's features all in the same set of the cache.</summary>
    private const int RunLength = 1008;

    /// <summary>
    /// The scatter is symmetric, so only the blocks of this width on and below its diagonal are formed.
    /// </summary>
    private const int Block = 192;

    /// <param name="rows">Indices into its features, of which there is at least one.</param>
    /// <param name="labels">For each response, those rows' labels.</param>
    public RowMoments(Dataset data, int[] rows, float[][] labels)
    {
        using var scope = NewDisposeScope();
        int features = data.FeatureCount;
        double[] weights = Array.ConvertAll(rows, row => data.Weights[row]);
        Centering centering = Centering.Learn(data, rows, weights, new(FitIntercept: true, false, false));
        Weight = centering.TotalWeight;
        Means = [.. centering.Means, .. labels.Select(centering.MeanOf)];
        Scatter = zeros([Means.Length, features], ScalarType.Float64, CPU);
        LabelSquares = new double[labels.Length];
        float[] scratch = new float[features];
        Tensor buffer = Scatter.new_empty([Math.Min(RunLength, rows.Length), Means.Length]);
        for (int first = 0; first < rows.Length; first += RunLength)
        {
            using var inner = NewDisposeScope();
            Tensor run = buffer.narrow(0, 0, Math.Min(RunLength, rows.Length - first));
            double* cells = run.Pointer();
            for (int row = first, end = first + (int)run.size(0); row < end; row++, cells += Means.Length)
            {
                var line = new Span<double>(cells, Means.Length);
                TensorPrimitives.ConvertChecked<float, double>(data.Features[rows[row]].Slice(0, scratch), line);
                for (int response = 0; response < labels.Length; response++)
                {
                    line[features + response] = labels[response][row];
                    LabelSquares[response] +=
                        weights[row] * Math.Pow(labels[response][row] - Means[features + response], 2);
                }

                TensorPrimitives.Subtract<double>(line, Means, line);
                TensorPrimitives.Multiply<double>(line, Math.Sqrt(weights[row]), line);
            }

            for (int left = 0; left < features; left += Block)
            {
                int width = Math.Min(Block, features - left);
                Tensor below = run.narrow(1, left, Means.Length - left).t();
                Scatter
                    .narrow(0, left, Means.Length - left)
                    .narrow(1, left, width)
                    .addmm_(below, run.narrow(1, left, width), 1, 1);
            }
        }

        Keep(Scatter);
    }

    /// <summary>The rows' total weight.</summary>
    public double Weight { get; }

    /// <summary>Of the features, and then of each response's labels.</summary>
    public double[] Means { get; }

    /// <summary>
    /// The weighted sums of products around the means, [features + responses, features], on the CPU. Only the entries
    /// on and below the diagonal count.
    /// </summary>
    public Tensor Scatter { get; }

    /// <summary>The same sum for each response's labels with themselves.</summary>
    public double[] LabelSquares { get; }
}
