using System.Runtime.InteropServices;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// Where a command writes. It is made and tried at once, so that a bad path fails before any long work.
/// </summary>
internal sealed class OutputFolder
{
    private readonly string _name;
    private readonly string _fullName;

    public OutputFolder(string folder)
    {
        _name = folder;
        try
        {
            _fullName = Directory.CreateDirectory(folder).FullName;
            File.Create(Partial("trial"), 1, FileOptions.DeleteOnClose).Dispose();
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new IOException(
                $"Cannot write to the folder '{folder}'. {exception.Message} Give another --output.",
                exception
            );
        }
    }

    public string PathOf(string file) => Path.Combine(_fullName, file);

    /// <summary>An earlier file of that name is replaced only by a complete one.</summary>
    public void Save(string file, Action<string> write) => SaveTogether([(file, write)]);

    /// <summary>
    /// Replaces an earlier run's files, never leaving some of each: all are written first, and then the old ones go
    /// before the new ones come. A file with no writer is only removed.
    /// </summary>
    public void SaveTogether((string File, Action<string>? Write)[] files)
    {
        string[] written = [.. files.Where(file => file.Write is not null).Select(file => file.File)];

        // A request to stop is held back, so that it can end the writing but not the renaming.
        using var stop = new CancellationTokenSource();
        void HoldBack(PosixSignalContext signal)
        {
            signal.Cancel = true;
            stop.Cancel();
        }

        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, HoldBack);
        using var termination = PosixSignalRegistration.Create(PosixSignal.SIGTERM, HoldBack);
        try
        {
            foreach ((string file, Action<string>? write) in files)
            {
                write?.Invoke(Partial(file));
                if (stop.IsCancellationRequested || Directory.Exists(PathOf(file)))
                {
                    string cause = stop.IsCancellationRequested ? "The run was stopped" : $"{PathOf(file)} is a folder";
                    throw new IOException($"{cause}, so the files in '{_name}' are as they were.");
                }
            }

            // The first file is renamed over its old self, so that it is never absent.
            Array.ForEach(files[1..], file => File.Delete(PathOf(file.File)));
            Array.ForEach(written, file => File.Move(Partial(file), PathOf(file), overwrite: true));
        }
        finally
        {
            Array.ForEach(written, file => File.Delete(Partial(file)));
        }

        Array.ForEach(written, file => Console.WriteLine($"Wrote {Path.Combine(_name, file)}"));
    }

    private string Partial(string file) => PathOf($"partial-{Environment.ProcessId}-{file}");
}
