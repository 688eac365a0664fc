using System.CommandLine;
using Benchmarks;

var suites = new Dictionary<string, Action<Bench>>
{
    ["reference"] = WassersteinSuite.AgainstReference,
    ["paths"] = WassersteinSuite.Paths,
    ["lasso"] = LassoSuite.Lasso,
    ["group"] = LassoSuite.Group,
    ["scoring"] = ScoringSuite.Run,
    ["growth"] = ScaleSuite.Growth,
    ["large"] = ScaleSuite.Large,
    ["threads"] = ScaleSuite.Threads,
    ["automatic"] = AutomaticSuite.Run,
};

var chosen = new Argument<string[]>("suites") { Description = "The suites to run; all by default." }.AcceptOnlyFromAmong([.. suites.Keys]);
var shared = new Option<string>("--shared") { Description = "The folder with data/ and reference/dual_newton.py.", DefaultValueFactory = _ => Path.Combine("..", "shared") };
var python = new Option<string>("--python") { Description = "A Python with SciPy and scikit-learn.", DefaultValueFactory = _ => "/usr/bin/python3" };
var workload = new Option<string?>(ScaleSuite.WorkloadOption) { Hidden = true };
var command = new RootCommand("Times the trainers beside their peers, in one run and at equal accuracy.") { chosen, shared, python, workload };
command.SetAction(parsed =>
{
    if (parsed.GetValue(workload) is { } single)
    {
        ScaleSuite.RunInThisProcess(single);
        return;
    }

    using var bench = new Bench(parsed.GetValue(shared)!, parsed.GetValue(python)!);
    foreach (string suite in parsed.GetValue(chosen) is [_, ..] names ? names : [.. suites.Keys])
    {
        suites[suite](bench);
    }
});
return command.Parse(args).Invoke();
