using TorchSharp;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// Sums runs of adjacent entries, such as each task's rows. A GPU adds the terms at one index one by one, so there a
/// long run is first summed in pieces, of about the root of its length.
/// </summary>
internal sealed class RunSums : TensorOwner
{
    /// <summary>A shorter run is summed in less time than a further stage takes to launch.</summary>
    private const int ShortestPiece = 256;

    private readonly (Tensor Indices, int Sums)[] _stages;

    /// <param name="lengths">Of the runs.</param>
    public RunSums(int[] lengths, ComputeContext compute)
    {
        (Tensor, int) Stage(int[] runs)
        {
            IEnumerable<int> runOfEntry = runs.SelectMany((length, run) => Enumerable.Repeat(run, length));
            return (Keep(compute.UploadIndices(runOfEntry)), runs.Length);
        }

        int piece = Math.Max(ShortestPiece, (int)Math.Sqrt(lengths.Max()));
        if (compute.Device.type == DeviceType.CPU || lengths.Max() <= piece)
        {
            _stages = [Stage(lengths)];
            return;
        }

        int[][] pieces = Array.ConvertAll(lengths, length =>
            Enumerable.Range(0, length).Chunk(piece).Select(entries => entries.Length).ToArray()
        );
        _stages =
        [
            Stage([.. pieces.SelectMany(ofRun => ofRun)]),
            Stage(Array.ConvertAll(pieces, ofRun => ofRun.Length)),
        ];
    }

    /// <summary>[..., entries] to [..., runs].</summary>
    public Tensor Of(Tensor values) =>
        _stages.Aggregate(values, (terms, stage) =>
            terms.new_zeros([.. terms.shape[..^1], stage.Sums]).AddAt((int)terms.dim() - 1, stage.Indices, terms)
        );
}
