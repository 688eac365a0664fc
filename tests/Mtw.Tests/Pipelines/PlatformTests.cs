using System.Diagnostics;

namespace Mtw.Tests;

/// <summary>What users of other platforms are told. None of those platforms is run.</summary>
public class PlatformTests
{
    [Theory]
    [InlineData("osx-arm64", true, "macOS 15", "brew install libomp")]
    [InlineData("win-x64", true, "is installed", "Visual C++")]
    [InlineData("linux-x64", true, "is installed", "MtwPatchTorchSharp")]
    [InlineData("linux-arm64", false, "no library for linux-arm64", "x64 Linux")]
    [InlineData("osx-x64", true, "no library for osx-x64", "Arm Mac")]
    public void APackageIsNotAdvisedWhereItWouldNotHelp(string platform, bool isInstalled, string cause, string remedy)
    {
        string message = LoadFailure.On(platform, isInstalled);
        Assert.All([cause, remedy], part => Assert.Contains(part, message, StringComparison.Ordinal));
        Assert.DoesNotContain("package", message, StringComparison.Ordinal);
    }

    [Fact]
    public void AMissingBackendIsToldFromOneThatIsThere()
    {
        Assert.Contains("libtorch-cpu-win-x64", LoadFailure.On("win-x64", false), StringComparison.Ordinal);
        Assert.Contains("is installed", LoadFailure.OnThisMachine(), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("samples/Digits", "linux-arm64", true)]
    [InlineData("samples/Digits", "osx-x64", true)]
    [InlineData("samples/Digits", "osx-arm64", false)]
    [InlineData("tests/Scorer", "linux-arm64", false)]
    public void TheBuildNamesAProcessorThatCannotTrain(string project, string platform, bool warns)
    {
        string folder = Path.Combine(Repository.Root, project);
        (int code, string output, _) = Repository.Run(
            new ProcessStartInfo("dotnet", ["msbuild", folder, "-t:MtwCheckProcessor", "-nodeReuse:false"])
            {
                ArgumentList = { $"-p:RuntimeIdentifier={platform}" },
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            }
        );
        Assert.Equal(0, code);
        string warning = $"MTW001: TorchSharp has no library for {platform}";
        Assert.Equal(warns, output.Contains(warning, StringComparison.Ordinal));
    }
}
