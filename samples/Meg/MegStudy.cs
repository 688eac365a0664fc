namespace Samples;

/// <summary>
/// What the MEG experiments share: the subjects, their geometry, and the way that models are tuned against the truth.
/// </summary>
internal sealed class MegStudy
{
    /// <summary>MTW's grid in a quick run, and where each fit is itself many.</summary>
    private static readonly (double[] Ratios, int Steps) CoarseGrid = ([4], 5);

    /// <summary>Still half as many candidates as the Dirty model has, and a fifth of the paper's.</summary>
    private static readonly (double[] Ratios, int Steps) FineGrid = ([1.5, 4, 10], 14);

    public MegStudy(Cohort cohort, SampleSettings settings)
    {
        (Cohort, Settings) = (cohort, settings);
        Metric = cohort.Mesh.ToMetric();
        Contenders = Contender.All(Metric);
    }

    public Cohort Cohort { get; }

    public SampleSettings Settings { get; }

    public GroundMetric Metric { get; }

    /// <summary>MTW first and the Lasso last.</summary>
    public Contender[] Contenders { get; }

    public string[] Names => Array.ConvertAll(Contenders, contender => contender.Name);

    /// <summary>
    /// The best fit over a grid. The other models get all their default candidates. MTW gets the paper's ε and γ, and
    /// for each ratio α / β a path from 1/20 to 1/320 of β_max.
    /// </summary>
    public MultiTaskModelParameters BestFit(
        Contender contender,
        Trial trial,
        bool estimateNoise = false,
        bool reweight = false,
        bool fine = false
    )
    {
        var ml = Contexts.Create(0);
        IDataView data = trial.ToView(ml);
        MultiTaskTrainer Trainer(bool squareRoots) => contender.ForRecovery(ml, options =>
            {
                if (options is L1ModelOptions l1)
                {
                    (l1.EstimateNoiseLevels, l1.Reweight) = (estimateNoise, squareRoots);
                }
            });

        MultiTaskTrainer trainer = Trainer(reweight);
        if (contender != Contenders[0])
        {
            return trial.BestFit(trainer, data);
        }

        // A square root's threshold goes with the power 2/3 of its strength.
        double linear = Trainer(squareRoots: false).GetLargestPenalties(data).L1Regularization!.Value;
        double largest = reweight ? trainer.GetLargestPenalties(data).L1Regularization!.Value : linear;
        (double[] ratios, int steps) = fine ? FineGrid : CoarseGrid;
        var grid =
            from ratio in ratios
            from fraction in Numbers.Geometric(1 / 20.0, 1 / 320.0, steps)
            select new MultiTaskPenalties
            {
                L1Regularization = largest * Math.Pow(fraction, reweight ? 1.5 : 1),
                TransportRegularization = ratio * fraction * linear,
            };
        return trial.BestFit(trainer, data, grid);
    }

    public double[] BestAucs(Trial trial) =>
        Array.ConvertAll(Contenders, contender => trial.Auc(BestFit(contender, trial, fine: Settings.Full)));
}
