namespace Samples;

/// <summary>What the MEG experiments share: the subjects, their geometry, and the way that models are tuned against the truth.</summary>
internal sealed class MegStudy
{
    /// <summary>β over β_max in MTW's grid.</summary>
    private static readonly double[] Fractions = [0.05, 0.025, 0.0125, 0.00625, 0.003125];

    public MegStudy(Cohort cohort, SampleSettings settings)
    {
        (Cohort, Settings) = (cohort, settings);
        Contenders = Contender.All(cohort.Mesh.ToMetric());
    }

    public Cohort Cohort { get; }

    public SampleSettings Settings { get; }

    /// <summary>MTW first and the Lasso last.</summary>
    public Contender[] Contenders { get; }

    public string[] Names => Array.ConvertAll(Contenders, contender => contender.Name);

    /// <summary>
    /// The best fit over a grid. The other models get all their default candidates. MTW gets the paper's ε and γ, with
    /// five values of β for each ratio α / β.
    /// </summary>
    public MultiTaskModelParameters BestFit(Contender contender, Trial trial, bool estimateNoise = false, bool reweight = false, double[]? ratios = null)
    {
        var ml = new MLContext(0);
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
        var grid =
            from ratio in ratios ?? [2.5, 6]
            from fraction in Fractions
            select new MultiTaskPenalties { L1Regularization = largest * Math.Pow(fraction, reweight ? 1.5 : 1), TransportRegularization = ratio * fraction * linear };
        return trial.BestFit(trainer, data, grid);
    }

    public double[] BestAucs(Trial trial, double[]? ratios = null) => Array.ConvertAll(Contenders, contender => trial.Auc(BestFit(contender, trial, ratios: ratios)));
}
