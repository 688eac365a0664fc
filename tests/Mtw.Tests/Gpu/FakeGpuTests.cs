namespace Mtw.Tests;

/// <summary>The CUDA branch, on the test double of tests/fake-gpu.</summary>
public class FakeGpuTests
{
    public static TheoryData<string> Checks => new(GpuChecks.All.Keys);

    [SkippableTheory]
    [MemberData(nameof(Checks))]
    public void OnTheFakeGpu(string check)
    {
        Skip.If(FakeGpu.Path is null, "Needs FAKE_CUDA: see tests/fake-gpu/README.md.");
        (int code, _, string errors) = Repository.Run(Repository.Start("tests/Mtw.Tests", check));
        Assert.True(code == 0, errors);
    }

    /// <summary>
    /// TorchSharp lets the C++ exceptions of the first two through, which ends the process when a card is full. The
    /// next two add in no fixed order there, and the last are compiled at run time by NVRTC, which may not load.
    /// </summary>
    [Fact]
    public void TheLibraryCallsNothingThatIsUnsafeOnAGpu()
    {
        string[] names =
        [
            "matmul",
            "cummax",
            "scatter_add_",
            "index_add_",
            "erfc",
            "erfc_",
            "erfcx",
            "lgamma",
            "digamma",
        ];
        Assert.Equal(
            [nameof(TensorExtensions.AddAt)],
            from method in CallGraph.MethodsOf(typeof(GroundMetric).Assembly)
            where CallGraph.Callees(method).Any(callee => names.Contains(callee.Name))
            select method.Name
        );
    }
}
