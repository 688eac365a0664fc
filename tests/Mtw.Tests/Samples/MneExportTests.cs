using System.Diagnostics;
using System.Text.Json.Nodes;

namespace Mtw.Tests;

/// <summary>From MNE's own files, through the export script and the MEG sample, to the list of sources.</summary>
public sealed class MneExportTests(MneStudy study) : IClassFixture<MneStudy>, IDisposable
{
    private static readonly string[] Subjects = ["one", "three", "two"];

    private static readonly double[] Course = [0.5, 1, 0.5, 0.2];

    private readonly TemporaryFolder _folder = new();

    [SkippableFact]
    public void SourcesComeOutAtTheirPlacesOnTheTemplate()
    {
        // A refused export writes nothing, so the folder is still free for the good one.
        Assert.Contains(
            "not a morph of the template",
            ExportAll("other-src.fif", "--time=0.01").Errors,
            StringComparison.Ordinal
        );
        Assert.Contains("in seconds", ExportAll("template-src.fif", "--time=10").Errors, StringComparison.Ordinal);
        Assert.Empty(ExportAll("template-src.fif", "--time=0.01").Errors);
        Assert.Contains("is not empty", ExportAll("template-src.fif", "--time=0.01").Errors, StringComparison.Ordinal);

        Localize();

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
            from source in JsonNode.Parse(File.ReadAllText(study["truth.json"]))!.AsArray()
            from subject in Subjects
            select (Vertex: (int)source!["vertex"]!, Subject: subject, Amplitude: (double)source!["amplitude"]!)
        ).ToArray();
        Assert.Equal(expected.Select(own => (own.Vertex, own.Subject)), found.Select(own => (own.Vertex, own.Subject)));
        Close.Relative(expected.Select(own => own.Amplitude), found.Select(own => own.Amplitude), 0.05);

        // Whitening leaves noise of size 1.
        Recording recording = Recording.Read(_folder["export"]);
        Assert.All(recording.Subjects, subject =>
        {
            double Noise(float[] row, float[] values) =>
                values[0]
                - expected.Where(own => own.Subject == subject.Name).Sum(own => own.Amplitude * row[own.Vertex]);
            Assert.InRange(Numbers.RootMeanSquare(subject.Leadfield.Zip(subject.Values, Noise)), 0.85, 1.15);
        });
    }

    [SkippableTheory]
    [InlineData("fixed", -20)]
    [InlineData("loose", 20)]
    public void AWindowComesBackOnEachSubjectsOwnVertices(string orientation, double second)
    {
        MneStudy.Output(ExportAll("template-src.fif", "--window", "0", "0.03", "--orientation", orientation));
        Localize();
        JsonNode vertices = JsonNode.Parse(File.ReadAllText(study["vertices.json"]))!;
        Assert.All(Subjects.Take(2), subject =>
        {
            JsonNode read = Read(subject);
            Assert.Equal(Values(vertices[subject]), Values(read["vertices"]));
            Close.Absolute([0, 0.01, 0.02, 0.03], Values(read["times"]), 1e-6);
            Assert.All(read["currents"]!.AsArray().Zip([30, second]), source =>
            {
                // MEG does not see a dipole's radial part, which only a fixed orientation makes up for.
                double[] currents = [.. Values(source.First)];
                Assert.InRange(currents[1] / source.Second, orientation == "fixed" ? 0.9 : 0.2, 1.1);
                Assert.Equal(currents[1], currents.MaxBy(Math.Abs));
            });
        });
    }

    [SkippableFact]
    public void OneSubjectNeedsNoTemplateAndANoisyBaselineIsReported()
    {
        Assert.Contains(
            "need a --template",
            Export(["--time=0.01", .. study.Subject("one"), .. study.Subject("two")]).Errors,
            StringComparison.Ordinal
        );
        Assert.Matches(
            @"baseline is 3\.\d times",
            Export(["--time=0.01", .. study.Subject("one", noise: "small-one")]).Errors
        );
        Localize();
        Assert.Equal(
            Values(JsonNode.Parse(File.ReadAllText(study["vertices.json"]))!["one"]),
            Values(Read("one")["vertices"])
        );
    }

    [SkippableFact]
    public void ADipoleInAVolumeComesBackAtItsPoint()
    {
        MneStudy.Output(Export(["--window", "0", "0.03", .. study.Subject("volume")]));
        Localize();
        JsonNode read = Read("volume", "-vl.stc");
        Close.Absolute([45, 0, 30], Values(read["peak"]), 0.01);
        Close.Absolute([45, 0, 30, 0, 30, 0], Values(Assert.Single(read["dipoles"]!.AsArray())), 3);

        // The list is in the MRI's frame, whose x is the head's y.
        Table list = Table.Read(_folder["found/sources.csv"], new());
        Close.Absolute([0, -45, 30], "xyz".Select(axis => list.Number(0, list.Find($"{axis}"))), 0.01);
        Assert.Matches(@"^\[(1|0\.99\d*) ", list.Cell(0, list.Find("orientation")));
        Assert.InRange(30, list.Number(0, list.Find("amplitude_low")), list.Number(0, list.Find("amplitude_high")));
        Close.Relative(Course.Select(share => 30 * share), Values(Assert.Single(read["currents"]!.AsArray())), 0.1);
    }

    [SkippableFact]
    public void EegMayComeFirstAndTheCovarianceBeDiagonalButGradesMustMatch()
    {
        Assert.Contains(
            "compensation grade 0, and its response 3",
            Export(["--time=0.01", .. study.Subject("both", "compensated")]).Errors,
            StringComparison.Ordinal
        );
        MneStudy.Output(Export(["--window", "0", "0.03", .. study.Subject("both")]));
        Localize();
        Close.Absolute([45, 0, 30, 0, 30, 0], Values(Assert.Single(Read("both", "-vl.stc")["dipoles"]!.AsArray())), 6);
    }

    [SkippableFact]
    public void AForwardSolutionMayBeRestrictedToALabel()
    {
        MneStudy.Output(Export(["--time=0.01", .. study.Subject("label", "one", "one")]));
        Recording recording = Recording.Read(_folder["export"]);
        Assert.InRange(recording.Study.Parts[0].Places, 200, 330);
        Assert.Equal(0, recording.Study.Parts[1].Places);
        double vertex = Values(JsonNode.Parse(File.ReadAllText(study["vertices.json"]))!["one"]).First();
        Assert.Contains((int)vertex, recording.Subjects[0].Vertices!);
    }

    [SkippableFact]
    public void EegNeedsAnAverageReference()
    {
        Assert.Contains(
            "set_eeg_reference",
            Export(["--time=0.01", .. study.Subject("eeg")]).Errors,
            StringComparison.Ordinal
        );
        Assert.Contains(
            "15 whitened sensors",
            MneStudy.Output(Export(["--time=0.01", .. study.Subject("eeg", "referenced")])),
            StringComparison.Ordinal
        );
    }

    public void Dispose() => _folder.Dispose();

    private static IEnumerable<double> Values(JsonNode? array) => array!.AsArray().Select(value => (double)value!);

    private (int ExitCode, string Output, string Errors) Export(string[] arguments) =>
        MneStudy.Script("samples/Meg/export_from_mne.py", [$"--output={_folder["export"]}", .. arguments]);

    private (int ExitCode, string Output, string Errors) ExportAll(string template, params string[] arguments) =>
        Export([
            $"--template={study[template]}",
            $"--subjects-dir={study["subjects"]}",
            .. arguments,
            .. Subjects.SelectMany(name => study.Subject(name)),
        ]);

    private void Localize()
    {
        ProcessStartInfo sample = Repository.Start(
            "samples/Meg",
            "--measurements",
            _folder["export"],
            "--output",
            _folder["found"]
        );
        sample.Environment["LC_ALL"] = "de_DE.UTF-8";
        MneStudy.Output(Repository.Run(sample));
        Assert.Equal("PNG"u8, File.ReadAllBytes(_folder["found/probabilities.png"]).AsSpan(1, 3));
    }

    /// <summary>What <c>mne.read_source_estimate</c> makes of a subject's results.</summary>
    private JsonNode Read(string subject, string suffix = "") =>
        JsonNode.Parse(
            MneStudy.Output(
                MneStudy.Script(
                    "tests/mne/read_estimates.py",
                    _folder["found"],
                    subject,
                    study[$"{subject}-fwd.fif"],
                    suffix
                )
            )
        )!;
}
