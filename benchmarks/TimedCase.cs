using System.Diagnostics;

namespace Benchmarks;

/// <summary>
/// A piece of work that can be timed in a process of its own, so that the peak memory is its own too.
/// </summary>
/// <param name="Name">Identifies the case to that process.</param>
/// <param name="Prepare">Builds the data, and returns the work.</param>
/// <param name="Repeats">How often the work is run. The least time counts, and the first run's peak memory.</param>
internal sealed record TimedCase(string Name, Func<TimedCase.Work> Prepare, int Repeats = 1)
{
    public const string Option = "--case";

    /// <summary>Does what is timed. What it returns works out the report, off the clock.</summary>
    public delegate Func<Report> Work();

    /// <summary>Whether the code is compiled as in a user's program, and not fully at its first call.</summary>
    public bool CountsCompilation { get; init; }

    /// <summary>The steps of some fits; NaN if any did not converge.</summary>
    public static Func<Report> Steps(params MultiTaskTransformer[] fits) =>
        () =>
            new(
                fits.Sum(fit => fit.Model.Summary.Converged ? fit.Model.Summary.Iterations : double.NaN),
                fits.Average(fit => BlendShare.OfTransport(fit.Model))
            );

    /// <summary>Null if the process failed.</summary>
    public Measurement? RunApart(Bench bench, string? program = null) =>
        Bench.Run(
            new ProcessStartInfo(program ?? Environment.ProcessPath!, [Option, Name, "--shared", bench.Shared])
            {
                Environment = { ["DOTNET_TieredCompilation"] = CountsCompilation ? "1" : "0" },
            }
        )
            is [var seconds, var result, var peak, var transport]
            ? new(seconds, result, peak) { Transport = transport }
            : null;

    /// <summary>Prints what <see cref="RunApart"/> reads.</summary>
    public void RunHere()
    {
        Work work = Prepare();
        (Func<Report> result, double seconds) = Bench.Time(work.Invoke, repeats: 1);
        long peak = Process.GetCurrentProcess().PeakWorkingSet64 >> 20;
        seconds = Repeats > 1 ? Math.Min(seconds, Bench.Time(work.Invoke, Repeats - 1).Seconds) : seconds;
        Report report = result();
        Console.WriteLine($"{seconds} {report.Result} {peak} {report.Transport}");
    }

    /// <param name="Result">One number, such as an accuracy.</param>
    /// <param name="Transport">Transport's share in percent, which shows a time gained by skipping it.</param>
    public sealed record Report(double Result, double Transport = 0)
    {
        public static implicit operator Report(double result) => new(result);
    }

    public sealed record Measurement(double Seconds, double Result, double PeakMegabytes)
    {
        public double Transport { get; init; }
    }
}
