namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>Where a command writes. It is made at once, so that a bad path fails before any long work.</summary>
internal sealed class OutputFolder(string folder)
{
    private readonly string _fullName = Directory.CreateDirectory(folder).FullName;

    public string PathOf(string file) => Path.Combine(_fullName, file);

    /// <summary>An earlier file of that name is replaced only by a complete one.</summary>
    public void Save(string file, Action<string> write)
    {
        string partial = PathOf($"partial-{Environment.ProcessId}-{file}");
        try
        {
            write(partial);
            File.Move(partial, PathOf(file), overwrite: true);
        }
        finally
        {
            File.Delete(partial);
        }

        Console.WriteLine($"Wrote {Path.Combine(folder, file)}");
    }
}
