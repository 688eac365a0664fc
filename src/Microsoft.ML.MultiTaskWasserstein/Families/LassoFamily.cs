using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>The Lasso: <c>β Σ |θ|</c>.</summary>
internal sealed record LassoFamily(L1Settings L1) : ModelFamily<L1Term>
{
    public override MultiTaskModelKind Kind => MultiTaskModelKind.Lasso;

    public override string[] PenaltyNames => [nameof(MultiTaskPenalties.L1Regularization)];

    public override IEnumerable<(string Name, int Length, string Remedy)> SettingsByFeature => L1.ByFeature;

    public override string[] OptionalPenalties => [nameof(MultiTaskPenalties.L2Regularization)];

    public override bool AcceptsAnyLoss => L1.NoiseFloor is null;

    public override double PassesOfASearch => 30;

    public override PenaltyScales Measure(Problem problem, LossTerm loss, CancellationToken cancellation) =>
        L1.Measure(problem, loss, cancellation);

    public override MultiTaskPenalties Largest(PenaltyScales scales) => new() { L1Regularization = scales.Sparsity(1) };

    public override IEnumerable<SearchPath<MultiTaskPenalties>> Paths(
        PenaltyScales scales,
        MultiTaskPenalties given,
        int responses
    ) =>
        [
            scales.Path("Lasso", perDecade: 12, fraction => new() { L1Regularization = scales.Sparsity(fraction) }) with
            {
                // Noise levels already give each output a strength that suits it, and ignore the labels' scales.
                ByOutput = L1.NoiseFloor is null
                    ? (common, byOutput) => WithPerOutputStrengths(common, byOutput, responses)
                    : null,
            },
        ];

    protected override L1Term Decode(MultiTaskPenalties penalties) => L1.Decode(penalties);

    protected override ISolver<L1Term> CreateSolver(Problem problem, LossTerm loss) =>
        L1.Wrap<L1Term>(new LassoSolver(problem), problem, loss);

    /// <summary>
    /// Gives each output its own β through its label scale: dividing the labels by s is the same as multiplying β by s,
    /// or by s^1.5 under square roots.
    /// </summary>
    private MultiTaskPenalties WithPerOutputStrengths(
        MultiTaskPenalties common,
        MultiTaskPenalties[] byOutput,
        int responses
    )
    {
        double Factor(int output) =>
            Math.Pow(
                byOutput[output].L1Regularization!.Value / common.L1Regularization!.Value,
                L1.Reweight ? 1 / 1.5 : 1
            );

        IReadOnlyList<double> scales = common.LabelScales ?? [.. Enumerable.Repeat(1.0, responses)];
        return common with
        {
            LabelScales =
            [
                .. scales.Select((scale, response) => scale * Factor(response * byOutput.Length / scales.Count)),
            ],
        };
    }
}
