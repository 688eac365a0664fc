using System.CommandLine;
using Benchmarks;

var suites = new Dictionary<string, Action<Bench>>
{
    ["reference"] = WassersteinSuite.AgainstReference,
    ["paths"] = WassersteinSuite.Paths,
    ["lasso"] = LassoSuite.Lasso,
    ["searches"] = SearchSuite.Run,
    ["group"] = LassoSuite.Group,
    ["classifiers"] = ClassifierPathSuite.Run,
    ["cluster"] = ClusterSuite.Run,
    ["scoring"] = ScoringSuite.Run,
    ["growth"] = ScaleSuite.Growth,
    ["large"] = ScaleSuite.Large,
    ["threads"] = ScaleSuite.Threads,
    ["automatic"] = AutomaticSuite.Run,
    ["tensors"] = TensorSuite.Run,
    ["device"] = TensorSuite.ReferenceCases,
    ["sources"] = SourceSuite.Run,
    ["recorded"] = RecordedSuite.Run,
    ["cases"] = CalibrationSuite.Cases,
    ["calibration"] = CalibrationSuite.Run,
    ["genotypes"] = GenotypeSuite.Run,
    ["prediction"] = PredictionSuite.Run,
    ["after-fit"] = AfterFitSuite.Run,
    ["peaks"] = PeaksSuite.Run,
    ["ladder"] = LadderSuite.Run,
    ["digits"] = PredictionSuite.Digits,
    ["sizes"] = BlendSizeSuite.Run,
    ["sparse"] = StorageSuite.Sparse,
    ["unequal"] = StorageSuite.Unequal,
    ["baseline"] = BaselineSuite.Run,
};

var chosen = new Argument<string[]>("suites")
{
    Description = "The suites to run; all by default.",
}.AcceptOnlyFromAmong([.. suites.Keys]);
var shared = new Option<string>("--shared")
{
    Description = "The folder with data/ and reference/.",
    DefaultValueFactory = _ => Path.Combine("..", "shared"),
};
var python = new Option<string>("--python")
{
    Description = "A Python with SciPy and scikit-learn.",
    DefaultValueFactory = _ => "/usr/bin/python3",
};
var baseline = new Option<string?>("--baseline")
{
    Description = "Another build of the library's dll, for the baseline suite.",
};
var only = new Option<string>("--only")
{
    Description = "Keeps a suite that has named cases to those whose names contain this.",
    DefaultValueFactory = _ => "",
};
var split = new Option<int>("--split") { Description = "Another split, or other draws, for the suites that take one." };
var timedCase = new Option<string?>(TimedCase.Option) { Hidden = true };
var command = new RootCommand("Times the trainers beside their peers, in one run and at equal accuracy.")
{
    chosen,
    shared,
    python,
    baseline,
    only,
    split,
    timedCase,
};
command.SetAction(parsed =>
{
    using var bench = new Bench(parsed.GetValue(shared)!, parsed.GetValue(python)!)
    {
        Baseline = parsed.GetValue(baseline),
        Split = parsed.GetValue(split),
        Only = parsed.GetValue(only)!,
    };
    if (parsed.GetValue(timedCase) is { } name)
    {
        BaselineSuite
            .Cases(bench)
            .Concat(StorageSuite.TimedCases())
            .Concat([ScaleSuite.Busy, AutomaticSuite.Cortex(16, 8000), ScaleSuite.Hemisphere.AsCase()])
            .First(item => item.Name == name)
            .RunHere();
        return;
    }

    foreach (string suite in parsed.GetValue(chosen) is [_, ..] names ? names : [.. suites.Keys])
    {
        suites[suite](bench);
    }
});
return command.Parse(args).Invoke();
