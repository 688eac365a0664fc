using System.Runtime.InteropServices;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>Says why libtorch did not load, and what to do about it.</summary>
internal static class LoadFailure
{
    private static readonly string[] LibraryFiles = ["libtorch_cpu.so", "libtorch_cpu.dylib", "torch_cpu.dll"];

    public static string OnThisMachine()
    {
        string system =
            OperatingSystem.IsWindows() ? "win"
            : OperatingSystem.IsMacOS() ? "osx"
            : OperatingSystem.IsLinux() ? "linux"
            : RuntimeInformation.RuntimeIdentifier.Split('-')[0];
        string platform = $"{system}-{RuntimeInformation.ProcessArchitecture.ToString().ToLowerInvariant()}";
        string program = AppContext.BaseDirectory;
        string[] folders = [program, Path.Join(program, "runtimes", platform, "native")];
        return On(platform, folders.Any(folder => LibraryFiles.Any(file => File.Exists(Path.Join(folder, file)))));
    }

    /// <param name="platform">A portable runtime identifier, such as <c>osx-arm64</c>.</param>
    /// <param name="isInstalled">Whether the program has libtorch's files for that platform.</param>
    public static string On(string platform, bool isInstalled)
    {
        string? prerequisite = platform switch
        {
            "linux-x64" => "If this Linux's libstdc++ lacks GLIBCXX_3.4.32, build with -p:MtwPatchTorchSharp=true.",
            "osx-arm64" => "It needs macOS 15 or later, and Homebrew's OpenMP library: run 'brew install libomp'.",
            "win-x64" or "win-arm64" => "It needs the Microsoft Visual C++ Redistributable: install the latest one.",
            _ => null,
        };
        string advice =
            prerequisite is null
                ? $"TorchSharp has no library for {platform}. Train on x64 Linux, 64-bit Windows or an Arm Mac."
            : isInstalled ? $"The backend is installed. {prerequisite}"
            : $"Add one backend package to the executable project: libtorch-cpu-{platform} 2.10.0 or, for an NVIDIA "
                + "GPU, TorchSharp-cuda-linux or TorchSharp-cuda-windows 0.107.0. Take the same beside "
                + "Microsoft.ML.TorchSharp, whose own manual names an older one.";
        return $"Training needs libtorch, which did not load. {advice} "
            + "The inner exception says what failed. Loading and scoring a model need no libtorch.";
    }
}
