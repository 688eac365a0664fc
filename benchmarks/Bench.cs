using System.ComponentModel;
using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Benchmarks;

/// <summary>What the suites share: the clock, the data folder, and the way to run another process.</summary>
internal sealed class Bench(string shared, string python) : IDisposable
{
    public const string Missing = "missing";

    private string? _exchange;

    public string Shared => shared;

    /// <summary>The path of another build of the library, if one was given.</summary>
    public string? Baseline { get; init; }

    /// <summary>What the name of a case must contain for it to be run.</summary>
    public string Only { get; init; } = "";

    public int Split { get; init; }

    public bool HasData => Directory.Exists(Path.Combine(shared, "data"));

    /// <summary>Where problems are handed to the peers.</summary>
    public string Exchange => _exchange ??= Directory.CreateTempSubdirectory("mtw-bench-").FullName;

    /// <summary>
    /// The least time of several runs, since a shared machine only ever adds time. The peers are timed alike.
    /// </summary>
    public static (T Result, double Seconds) Time<T>(Func<T> work, int repeats = 5) =>
        Enumerable
            .Range(0, repeats)
            .Select(_ =>
            {
                long start = Stopwatch.GetTimestamp();
                return (Result: work(), Seconds: Stopwatch.GetElapsedTime(start).TotalSeconds);
            })
            .MinBy(run => run.Seconds);

    /// <summary>
    /// The same for several pieces of work that take turns, so that a slow spell of the machine meets them all.
    /// </summary>
    public static (T Result, double Seconds)[] TimeInTurns<T>(int repeats, params Func<T>[] works)
    {
        (T Result, double Seconds)[][] rounds = Numbers.Make(repeats, _ =>
            Array.ConvertAll(works, work => Time(work, repeats: 1))
        );
        return Numbers.Make(works.Length, work => rounds.Select(round => round[work]).MinBy(run => run.Seconds));
    }

    public static double GeometricMean(IEnumerable<double> ratios) =>
        Math.Exp(ratios.Select(ratio => Math.Log(ratio)).DefaultIfEmpty(double.NaN).Average());

    public static string Ratio(double? numerator, double denominator) =>
        numerator is null ? Missing : $"{numerator / denominator:F1}";

    public static string Seconds(double? seconds) =>
        seconds is null ? Missing
        : seconds >= 100 ? $"{seconds:F0}"
        : $"{seconds:G3}";

    /// <summary>
    /// Runs a program with its numerical libraries on one thread. Returns the numbers on its last line, or null after
    /// saying why not.
    /// </summary>
    public static double[]? Run(string program, params string[] arguments) =>
        Run(new ProcessStartInfo(program, arguments));

    /// <inheritdoc cref="Run(string, string[])"/>
    public static double[]? Run(ProcessStartInfo start)
    {
        start.RedirectStandardOutput = start.RedirectStandardError = true;
        start.Environment["OPENBLAS_NUM_THREADS"] =
            start.Environment["OMP_NUM_THREADS"] =
            start.Environment["PYTHONDONTWRITEBYTECODE"] =
                "1";
        string reason;
        try
        {
            using Process process = Process.Start(start)!;
            Task<string> errors = process.StandardError.ReadToEndAsync();
            string output = process.StandardOutput.ReadToEnd();
            process.WaitForExit();
            if (process.ExitCode == 0)
            {
                return Array.ConvertAll(output.Trim().Split('\n')[^1].Split(' '), double.Parse);
            }

            reason = errors
                .Result.Trim()
                .Split('\n')
                .FirstOrDefault(line => line.Contains("Error", StringComparison.Ordinal), errors.Result);
        }
        catch (Win32Exception exception)
        {
            reason = exception.Message;
        }

        Console.WriteLine(
            $"Skipped {Path.GetFileName(start.FileName)} {Path.GetFileName(start.ArgumentList[0])}: {reason}"
        );
        return null;
    }

    /// <summary>
    /// The real sets of a collection whose names have one of the words that were asked for, between commas.
    /// </summary>
    public RealSet[] Sets(string collection)
    {
        if (!HasData)
        {
            Console.WriteLine($"Skipped the real sets: there is no data folder in {shared}.");
            return [];
        }

        return
        [
            .. Directory
                .GetDirectories(Path.Combine(shared, "data", collection))
                .Order()
                .Where(folder => Path.GetFileName(folder) is var name && Only.Split(',').Any(name.Contains))
                .Select(folder => new RealSet(folder)),
        ];
    }

    public double[]? Peer(string script, params string[] arguments) =>
        Run(
            script.EndsWith(".R", StringComparison.Ordinal) ? "Rscript" : python,
            [Path.Combine(AppContext.BaseDirectory, "peers", script), Exchange, .. arguments]
        );

    /// <summary>Writes raw doubles for a peer.</summary>
    public void Hand(string name, IEnumerable<double> values) =>
        File.WriteAllBytes(Path.Combine(Exchange, name), MemoryMarshal.AsBytes(values.ToArray().AsSpan()).ToArray());

    public void Hand(string name, IEnumerable<float[]> rows) =>
        Hand(name, rows.SelectMany(row => row).Select(value => (double)value));

    public void Dispose()
    {
        if (_exchange is not null)
        {
            Directory.Delete(_exchange, recursive: true);
        }
    }
}
