using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.Runtime;
using static System.FormattableString;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>What every use of a trainer on a data view starts from.</summary>
/// <param name="Data">The rows that were read.</param>
/// <param name="Layout">The columns that a model will score.</param>
/// <param name="Compute">The device and the threads.</param>
/// <param name="Log">For warnings and progress.</param>
/// <param name="Seed">From the <see cref="MLContext"/>.</param>
/// <param name="Host">The trainer's place in that context.</param>
/// <param name="Cancellation">The user's, or ML.NET's.</param>
internal sealed record TrainingContext(
    TrainingData Data,
    ScoringLayout Layout,
    ComputeContext Compute,
    TrainingLog Log,
    int Seed,
    IHost Host,
    CancellationToken Cancellation
)
{
    public string[]? FeatureNames { get; init; }

    public MultiTaskTransformer Transformer(ModelRecord record, float[]?[]? heldOut = null) =>
        new(new(record with { FeatureNames = FeatureNames }, Host) { HeldOut = heldOut }, Layout);

    /// <summary>
    /// Checks all that can be checked quickly, reads the data, and does some work that is cleaned up whatever happens.
    /// </summary>
    public static T Execute<T>(
        IHostEnvironment environment,
        TrainerSettings settings,
        IDataView input,
        Func<TrainingContext, T> work
    )
    {
        ArgumentNullException.ThrowIfNull(input);
        ColumnRoles roles = settings.Roles;
        roles.Check(input.Schema);
        settings.CheckFeatureCount(((VectorDataViewType)input.Schema[roles.Features].Type).Size);
        IHost host = environment.Register(settings.Kind + "Trainer");
        return FitCancellation.Run(
            host,
            cancellation => CudaDevice.Explaining(() => Execute(host, settings, input, work, cancellation)),
            settings.Options.CancellationToken
        );
    }

    private static T Execute<T>(
        IHost host,
        TrainerSettings settings,
        IDataView input,
        Func<TrainingContext, T> work,
        CancellationToken cancellation
    )
    {
        (MultiTaskOptions options, ColumnRoles roles) = (settings.Options, settings.Roles);
        using IChannel channel = host.Start("Training");
        var log = new TrainingLog(channel, options.Progress);
        (int? gpuDeviceId, bool fallbackToCpu, int? givenSeed) = HostAccess.SettingsOf(host);
        int seed = givenSeed ?? host.Rand.Next();
        int threads = options.NumberOfThreads ?? Environment.ProcessorCount;
        TorchRuntime.BeginLoading();
        TrainingData data = TrainingDataReader.Read(input, roles, log.Warn, cancellation);
        var compute = ComputeContext.On(
            TorchRuntime.GetDevice(gpuDeviceId, fallbackToCpu, log.Warn),
            threads,
            options.ForceTensorOperations
        );
        var layout = new ScoringLayout(roles.Features, data.Shape.Label, input.Schema[roles.Label], data.TaskIndex);
        log.Inform(
            Invariant($"Training {settings.Kind} on {data.Rows.Weights.Length} rows, {data.Rows.FeatureCount} ")
                + Invariant(
                    $"features, {data.Rows.Tasks.Length} tasks and {data.Rows.Outputs} outputs, on {compute.Device}."
                )
        );

        // The steps before the trainer have run by now, in the caller's own mode.
        using var mode = new TorchMode();
        using var scope = NewDisposeScope();
        return work(
            new(data, layout, compute, log, seed, host, cancellation)
            {
                FeatureNames = ColumnNames.OfFeatures(input.Schema[roles.Features]),
            }
        );
    }
}
