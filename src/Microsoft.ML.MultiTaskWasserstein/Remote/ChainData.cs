using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Remote;

/// <summary>What the <see cref="ChainJob"/>s of one fit share.</summary>
internal sealed record ChainData(Dataset Rows, bool OnTensors, SourceModel Model) : SharedData(Rows, OnTensors)
{
    public override IJobRunner Open(ComputeContext compute)
    {
        JobBytes.Check(() => Rows.IsWellFormed() && Model.Costs.Count == Rows.FeatureCount);
        return new Runner(this, compute);
    }

    /// <summary>Prepares the problem once for all rounds of all chains that come here.</summary>
    private sealed class Runner : TensorOwner, IJobRunner
    {
        private readonly SourceProblem _problem;

        public Runner(ChainData data, ComputeContext compute)
        {
            using var scope = NewDisposeScope();
            _problem = Own(new PreparedSources(data.Rows, data.Model, compute, CancellationToken.None)).Problem;
            Array.ForEach([.. scope.DisposablesView.OfType<Tensor>()], tensor => Keep(tensor));
        }

        public JobParcel Run(JobParcel job, Action onStep, CancellationToken cancellation)
        {
            ChainJob chain = JobBytes.Read<ChainJob>(job);
            JobBytes.Check(() =>
                chain is { Sweeps: > 0, MostSources: > 0 } && (chain.Start is null || Fits(chain.Start))
            );
            return JobBytes.Write(chain.Run(_problem, cancellation));
        }

        private bool Fits(ChainState state)
        {
            (int tasks, SourcePrior prior) = (_problem.Tasks.Length, _problem.Prior);
            return state.NoiseVariances.Length == tasks
                && state
                    .NoiseVariances.Append(state.AmplitudeVariance)
                    .All(variance => variance > 0 && double.IsFinite(variance))
                && state.Absence is >= 0 and <= 1
                && state.Sources.All(source =>
                    (uint)source.Center < prior.Features
                    && (uint)source.Spread < SourcePrior.SpreadCount
                    && (uint)source.Extent < prior.ExtentCount
                    && prior.Signs.Contains(source.Sign)
                    && (source.Places.Length, source.Amplitudes.Count(double.IsFinite)) == (tasks, tasks)
                    && source.Places.All(place => place >= Source.Absent && place < prior.Features)
                );
        }
    }
}
