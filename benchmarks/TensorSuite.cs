using System.Diagnostics.Metrics;
using Mtw.Tests;
using TorchSharp;

namespace Benchmarks;

/// <summary>
/// The code that a GPU runs, beside the CPU's loops. It runs on the GPU in a build for one, and otherwise on the CPU.
/// </summary>
internal static class TensorSuite
{
    private static string Device => Contexts.GpuDeviceId is null ? "Tensors on the CPU" : "GPU";

    /// <summary>Every solved case, with the error of its weights.</summary>
    public static void ReferenceCases(Bench bench) =>
        Terminal.PrintTable(
            "The reference cases, to a relative gap of 1e-12",
            ["Case", "CPU loops (s)", $"{Device} (s)", "Speed-up", "Weight error"],
            [
                .. from path in Directory.GetFiles(ReferenceCase.Folder, "*.json").Order()
                let name = Path.GetFileNameWithoutExtension(path)
                let reference = new ReferenceCase(name, bench.Shared)
                where
                    reference.Read<double[][]?>("expected", "weights") is not null
                    && (bench.HasData || !reference.NeedsSharedData)
                    && name.Contains(bench.Only, StringComparison.Ordinal)
                let options = reference.Options()
                let data = reference.Data(new MLContext(0))
                let runs = Both(options, ml =>
                {
                    options.ConvergenceTolerance = 1e-12;
                    return new MultiTaskRegressionTrainer(ml, options).Fit(data);
                })
                select new[]
                {
                    name,
                    Bench.Seconds(runs[0].Seconds),
                    Bench.Seconds(runs[1].Seconds),
                    $"{runs[0].Seconds / runs[1].Seconds:F2}",
                    $"{reference.WeightError(runs[1].Result.Model):0e0}",
                },
            ]
        );

    /// <summary>Counts what would bound a GPU: the tensors that operations make, and the waits for a result.</summary>
    public static void Run(Bench bench)
    {
        long reads = 0;
        using var listener = new MeterListener
        {
            InstrumentPublished = (instrument, own) =>
            {
                if (instrument.Name == "mtw.device_reads")
                {
                    own.EnableMeasurementEvents(instrument);
                }
            },
        };
        listener.SetMeasurementEventCallback<long>((_, count, _, _) => reads += count);
        listener.Start();

        static long TensorsMade() => DisposeScopeManager.Statistics.CreatedInScopeCount;
        string[] Measure(string name, MultiTaskOptions options, Func<MLContext, MultiTaskTransformer> fit, bool perStep)
        {
            options.NumberOfThreads = 1;
            (MultiTaskTransformer, double Seconds)[] runs = Both(options, fit);
            (long tensorsBefore, long readsBefore) = (TensorsMade(), reads);
            MultiTaskModelParameters model = fit(Contexts.Create(0)).Model;
            double divisor = perStep ? model.Summary.Iterations : 1;
            return
            [
                name,
                Bench.Seconds(runs[0].Seconds),
                Bench.Seconds(runs[1].Seconds),
                Bench.Ratio(runs[1].Seconds, runs[0].Seconds),
                $"{(TensorsMade() - tensorsBefore) / divisor:N0}{(perStep ? " a step" : "")}",
                $"{(reads - readsBefore) / divisor:N0}{(perStep ? " a step" : "")}",
                $"{BlendShare.OfTransport(model):F0}%",
            ];
        }

        DigitImages digits = bench.HasData
            ? DigitImages.ReadMfeat(Path.Combine(bench.Shared, "data", "mfeat"))
            : DigitImages.BuiltIn();
        IEnumerable<string[]> automatic =
            from options in AutomaticSuite.Models(bench.HasData ? GroundMetric.Grid(16, 15) : GroundMetric.Grid(8, 8))
            where AutomaticSuite.NameOf(options).Contains(bench.Only, StringComparison.Ordinal)
            select Measure(
                AutomaticSuite.NameOf(options),
                options,
                ml => AutomaticSuite.FitDigits(ml, digits, options),
                perStep: false
            );
        IEnumerable<string[]> single =
            from name in WassersteinSuite.Names(bench)
            where name.Contains(bench.Only, StringComparison.Ordinal)
            let reference = new ReferenceCase(name, bench.Shared)
            let options = reference.Options()
            let data = reference.Data(new MLContext(0))
            select Measure(name, options, ml => new MultiTaskRegressionTrainer(ml, options).Fit(data), perStep: true);
        Terminal.PrintTable(
            "The tensor path, on one thread",
            ["Fit", "CPU loops (s)", $"{Device} (s)", "Ratio", "Tensors made", "Reads", "Transport"],
            [.. automatic, .. single]
        );
    }

    /// <summary>The loops first, and then the tensors, which the options are left set to.</summary>
    private static (MultiTaskTransformer Result, double Seconds)[] Both(
        MultiTaskOptions options,
        Func<MLContext, MultiTaskTransformer> fit
    )
    {
        MultiTaskTransformer Fit(bool onTensors)
        {
            options.ForceTensorOperations = onTensors;
            return fit(onTensors ? Contexts.Create(0) : new MLContext(0));
        }

        return Bench.TimeInTurns(2, () => Fit(onTensors: false), () => Fit(onTensors: true));
    }
}
