namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>The draws of some independent chains, and how well they agree on all that is reported of them.</summary>
internal sealed class Posterior
{
    /// <summary>The usual bound on split R̂.</summary>
    public const double LargestRHat = 1.1;

    public Posterior(SourceProblem problem, IReadOnlyList<List<Draw>> chains, double tolerance)
    {
        Problem = problem;
        Chains = chains.Count;
        Draws = [.. chains.SelectMany(draws => draws)];
        Groups = SourceGroups.Of(problem, Draws);
        int[] lengths = [.. chains.Select(draws => draws.Count)];
        Diagnostics Diagnose(double[] values) => Diagnostics.Of(values, lengths, tolerance);
        IEnumerable<int> tasks = Enumerable.Range(0, problem.Tasks.Length);
        Diagnostics[] ofSources =
        [
            .. Groups
                .SelectMany(group => group.Slots)
                .Select(slots => Diagnose(Array.ConvertAll(slots, slot => slot >= 0 ? 1.0 : 0))),
        ];
        IEnumerable<Diagnostics> ofCounts = tasks.Select(task =>
            Diagnose(Array.ConvertAll(Draws, draw => (double)draw.State.Sources.Count(source => source.IsIn(task))))
        );
        List<int>[][] covering = [.. tasks.Select(DrawsCovering)];
        Probabilities = Array.ConvertAll(covering, ofTask =>
            Array.ConvertAll(ofTask, draws => (double)draws.Count / Draws.Length)
        );

        // The standard error of a probability p is never much above √(p (1 − p)), so most places need no check.
        double[] Indicator(List<int> draws)
        {
            double[] values = new double[Draws.Length];
            draws.ForEach(draw => values[draw] = 1);
            return values;
        }

        IEnumerable<Diagnostics> ofPlaces = covering
            .SelectMany(ofTask => ofTask)
            .Where(draws => draws.Count > tolerance / 2 * Draws.Length)
            .Select(draws => Diagnose(Indicator(draws)));
        Diagnostics = Diagnostics.Worst(ofSources.Concat(ofCounts)) with
        {
            StandardError = ofSources.Concat(ofPlaces).Select(result => result.StandardError).DefaultIfEmpty().Max(),
        };
        ChainsAgree = chains.Count > 1 && Diagnostics.RHat <= LargestRHat && Diagnostics.StandardError <= tolerance;
    }

    public SourceProblem Problem { get; }

    public int Chains { get; }

    public Draw[] Draws { get; }

    public SourceGroup[] Groups { get; }

    /// <summary>For each task and place, the fraction of the draws in which a source covers it.</summary>
    public double[][] Probabilities { get; }

    /// <summary>
    /// The worst R̂ and effective size of each task's number of sources, and of its having each listed source. The
    /// standard error is the worst of any source's or place's probability.
    /// </summary>
    public Diagnostics Diagnostics { get; }

    public bool ChainsAgree { get; }

    /// <summary>For each place, the draws in which one of a task's sources covers it.</summary>
    private List<int>[] DrawsCovering(int task)
    {
        List<int> none = [];
        List<int>[] draws = [.. Enumerable.Repeat(none, Problem.Prior.Places)];
        for (int draw = 0; draw < Draws.Length; draw++)
        {
            foreach (
                int place in Draws[draw].State.Sources.SelectMany(source => Problem.Covered(source, task)).Distinct()
            )
            {
                (draws[place] = draws[place] == none ? [] : draws[place]).Add(draw);
            }
        }

        return draws;
    }
}
