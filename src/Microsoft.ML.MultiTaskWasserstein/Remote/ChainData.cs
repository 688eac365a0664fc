using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Sampler;

namespace Microsoft.ML.MultiTaskWasserstein.Remote;

/// <summary>What the <see cref="ChainJob"/>s of one fit share.</summary>
internal sealed record ChainData(Dataset Rows, bool OnTensors, SourceModel Model) : SharedData(Rows, OnTensors)
{
    public override IJobRunner Open(ComputeContext compute)
    {
        JobBytes.Check(() =>
            Rows.IsWellFormed()
            && Model.Costs.Count == Rows.FeatureCount
            && SourceModel.AreVariances(Model.ChannelVariances, Model.Costs.Channels)
        );
        return new Runner(new(Rows, Model, compute, CancellationToken.None));
    }

    /// <summary>The data are prepared once for all rounds of all chains that come here.</summary>
    private sealed class Runner(SourceData data) : IJobRunner
    {
        public JobParcel Run(JobParcel job, Action onStep, CancellationToken cancellation)
        {
            ChainJob chain = JobBytes.Read<ChainJob>(job);
            JobBytes.Check(() =>
                chain is { Sweeps: > 0, MostSources: > 0 }
                && chain.Shapes.Length == data.Tasks.Length
                && chain.Shapes.Zip(data.Tasks, Fits).All(fits => fits)
                && (chain.Start is null || Fits(chain.Start))
            );
            return JobBytes.Write(chain.Run(data.Under(chain.Shapes, cancellation), cancellation));
        }

        public void Dispose() => data.Dispose();

        private static bool Fits(NoiseShape shape, TaskData task) =>
            shape.OffsetNoise.Append(shape.FieldNoise).All(size => size is >= 0 and < double.PositiveInfinity)
            && shape.Places.Length == shape.OffsetNoise.Length
            && shape.Places.All(place => (uint)place < task.Design.Places)
            && shape.TimeWhitener.Length == task.ComponentCount * task.ComponentCount
            && shape.TimeWhitener.All(double.IsFinite);

        private bool Fits(ChainState state) =>
            state.NoiseVariances.Length == data.Tasks.Length
            && state.NoiseVariances.Append(state.AmplitudeVariance).All(variance =>
                variance > 0 && double.IsFinite(variance)
            )
            && state.Absence is >= 0 and <= 1
            && state.Polarities.Length == data.Tasks.Length
            && state.Polarities.All(data.Prior.Polarities.Contains)
            && state.Sources.All(Fits);

        private bool Fits(Source source)
        {
            SourcePrior prior = data.Prior;
            bool FitsIn(TaskData task, int index) =>
                source.Amplitudes[index].All(double.IsFinite)
                && source.Amplitudes[index].Length == (source.IsIn(index) ? prior.Channels * task.ComponentCount : 0)
                && (!source.IsIn(index) || prior.Sites.All[source.Site].ChanceOf(source.Places[index]) > 0);
            return (uint)source.Site < prior.Sites.All.Length
                && (uint)source.Extent < prior.ExtentCount
                && prior.Signs.Contains(source.Sign)
                && (source.Places.Length, source.Amplitudes.Length) == (data.Tasks.Length, data.Tasks.Length)
                && data.Tasks.Select(FitsIn).All(fits => fits);
        }
    }
}
