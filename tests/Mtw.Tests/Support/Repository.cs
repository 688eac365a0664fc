using System.Diagnostics;

namespace Mtw.Tests;

/// <summary>The checkout that the tests were built in, and the data folder beside it.</summary>
internal static class Repository
{
    public static string Root { get; } = FindRoot(new(AppContext.BaseDirectory));

    public static string Shared => Path.Combine(Root, "..", "shared");

    /// <summary>A path under the data folder. The test is skipped if there is none.</summary>
    public static string Data(string path)
    {
        Skip.IfNot(Directory.Exists(Path.Combine(Shared, "data")), "Needs the paper's data in ../shared/data.");
        return Path.Combine(Shared, "data", path);
    }

    /// <summary>The built program of another project of the solution.</summary>
    public static string Program(string project) =>
        Path.Combine(
            Root,
            project,
            Path.GetRelativePath(Path.Combine(Root, "tests", "Mtw.Tests"), AppContext.BaseDirectory),
            Path.GetFileName(project) + ".dll"
        );

    public static ProcessStartInfo Start(string project, params string[] arguments) =>
        new("dotnet", [Program(project), .. arguments])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            StandardOutputEncoding = System.Text.Encoding.UTF8,
        };

    public static (int ExitCode, string Output, string Errors) Run(ProcessStartInfo start)
    {
        using Process process = Process.Start(start)!;
        Task<string> errors = process.StandardError.ReadToEndAsync();
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return (process.ExitCode, output, errors.Result);
    }

    private static string FindRoot(DirectoryInfo folder) =>
        File.Exists(Path.Combine(folder.FullName, "Mtw.sln")) ? folder.FullName : FindRoot(folder.Parent!);
}
