namespace Mtw.Tests;

/// <summary>The files of tests/mne/make_study.py, made once for the tests that need them.</summary>
public sealed class MneStudy : IDisposable
{
    /// <summary>The Python on the path, or else the system's, which is where Debian installs MNE.</summary>
    private static readonly Lazy<string?> Python = new(() =>
        Array.Find(["python3", "python", "/usr/bin/python3"], HasMne)
    );

    private readonly TemporaryFolder _folder = new();
    private bool _isMade;

    /// <summary>The path of a file. The test is skipped if there is no MNE to make it.</summary>
    public string this[string name]
    {
        get
        {
            Skip.If(
                Python.Value is null,
                "Needs Python with MNE and NiBabel: Debian's python3-mne and python3-nibabel."
            );
            if (!_isMade)
            {
                Output(Script("tests/mne/make_study.py", _folder.Root));
                _isMade = true;
            }

            return _folder[name];
        }
    }

    /// <summary>What a run printed, which must have succeeded.</summary>
    public static string Output((int ExitCode, string Output, string Errors) run)
    {
        Assert.True(run.ExitCode == 0, run.Errors);
        return run.Output;
    }

    public static (int ExitCode, string Output, string Errors) Script(string path, params string[] arguments) =>
        Run(Python.Value!, [Path.Combine(Repository.Root, path), .. arguments]);

    /// <summary>The export script's arguments for one subject.</summary>
    public string[] Subject(string name, string? response = null, string? noise = null) =>
        [
            "--subject",
            name,
            this[$"{name}-fwd.fif"],
            this[$"{response ?? name}-ave.fif"],
            this[$"{noise ?? name}-cov.fif"],
        ];

    public void Dispose() => _folder.Dispose();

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
}
