using System.Diagnostics;
using System.Text.Json.Nodes;

namespace Mtw.Tests;

/// <summary>From MNE's own files, through the export script and the MEG sample, to the list of sources.</summary>
public sealed class MneExportTests : IDisposable
{
    private static readonly string[] Subjects = ["one", "three", "two"];

    /// <summary>The Python on the path, or else the system's, which is where Debian installs MNE.</summary>
    private static readonly Lazy<string?> Python = new(() =>
        Array.Find(["python3", "python", "/usr/bin/python3"], HasMne)
    );

    private readonly TemporaryFolder _folder = new();

    [SkippableFact]
    public void SourcesComeOutAtTheirPlacesOnTheTemplate()
    {
        Skip.If(Python.Value is null, "Needs Python with MNE and NiBabel: Debian's python3-mne and python3-nibabel.");
        AssertSucceeds(Run(Python.Value, Path.Combine(Repository.Root, "tests", "mne", "make_study.py"), _folder.Root));

        // A refused export writes nothing, so the folder is still free for the good one.
        Assert.Contains(
            "not a morph of the template",
            Export("other-src.fif", "0.01").Errors,
            StringComparison.Ordinal
        );
        Assert.Contains("in seconds", Export("template-src.fif", "10").Errors, StringComparison.Ordinal);
        AssertSucceeds(Export("template-src.fif", "0.01"));
        Assert.Contains("is not empty", Export("template-src.fif", "0.01").Errors, StringComparison.Ordinal);

        ProcessStartInfo sample = Repository.Start(
            "samples/Meg",
            "--measurements",
            _folder["export"],
            "--output",
            _folder["found"]
        );
        sample.Environment["LC_ALL"] = "de_DE.UTF-8";
        AssertSucceeds(Repository.Run(sample));
        Assert.Equal("PNG"u8, File.ReadAllBytes(_folder["found/probabilities.png"]).AsSpan(1, 3));

        static double Number(string text) => double.Parse(text, System.Globalization.CultureInfo.InvariantCulture);
        var found = (
            from line in File.ReadLines(_folder["found/sources.csv"]).Skip(1)
            let cells = line.Split(',')
            where Number(cells[4]) > 0.5
            select (Vertex: (int)Number(cells[5]), Subject: cells[3], Amplitude: Number(cells[9]))
        )
            .Order()
            .ToArray();
        var expected = (
            from source in JsonNode.Parse(File.ReadAllText(_folder["truth.json"]))!.AsArray()
            from subject in Subjects
            select (Vertex: (int)source!["vertex"]!, Subject: subject, Amplitude: (double)source!["amplitude"]!)
        ).ToArray();
        Assert.Equal(expected.Select(own => (own.Vertex, own.Subject)), found.Select(own => (own.Vertex, own.Subject)));
        Close.Relative(expected.Select(own => own.Amplitude), found.Select(own => own.Amplitude), 0.05);

        // Whitening leaves noise of size 1.
        Recording recording = Recording.Read(_folder["export"]);
        Assert.All(recording.Subjects, subject =>
        {
            double Noise(float[] row, float value) =>
                value - expected.Where(own => own.Subject == subject.Name).Sum(own => own.Amplitude * row[own.Vertex]);
            Assert.InRange(Numbers.RootMeanSquare(subject.Leadfield.Zip(subject.Values, Noise)), 0.85, 1.15);
        });
    }

    public void Dispose() => _folder.Dispose();

    private static void AssertSucceeds((int ExitCode, string Output, string Errors) run) =>
        Assert.True(run.ExitCode == 0, run.Errors);

    private static bool HasMne(string python)
    {
        try
        {
            return Run(python, "-c", "import mne, nibabel").ExitCode == 0;
        }
        catch (System.ComponentModel.Win32Exception)
        {
            return false;
        }
    }

    private static (int ExitCode, string Output, string Errors) Run(string python, params string[] arguments) =>
        Repository.Run(new(python, arguments) { RedirectStandardOutput = true, RedirectStandardError = true });

    private (int ExitCode, string Output, string Errors) Export(string template, string time) =>
        Run(
            Python.Value!,
            [
                Path.Combine(Repository.Root, "samples", "Meg", "export_from_mne.py"),
                $"--template={_folder[template]}",
                $"--time={time}",
                $"--subjects-dir={_folder["subjects"]}",
                $"--output={_folder["export"]}",
                .. Subjects.SelectMany(name =>
                    new[]
                    {
                        "--subject",
                        name,
                        _folder[$"{name}-fwd.fif"],
                        _folder[$"{name}-ave.fif"],
                        _folder[$"{name}-cov.fif"],
                    }
                ),
            ]
        );
}
