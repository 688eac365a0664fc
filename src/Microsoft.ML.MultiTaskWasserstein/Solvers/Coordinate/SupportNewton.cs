using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// With its signs fixed, the Lasso is a quadratic on its support, which one factorisation minimises. Coordinate descent
/// finds the support quickly but crawls among correlated columns, so this step is taken whenever the sweeps since the
/// last one have cost as much as it does.
/// </summary>
internal sealed class SupportNewton(SparseObjective objective, PenalizedPart part)
{
    /// <summary>Keeps the step defined on a support larger than its rank, where it then leads to the nearest zero.</summary>
    private const double Ridge = 1e-11;

    private static readonly int MostDrops = (int)Tune.Get("DROPS", 8);

    private double _credit;

    /// <summary>Better weights, or null if the step has not been earned yet.</summary>
    public Tensor? TryStep(Tensor residuals, int sweeps)
    {
        int size = part.Weights.ne(0.0).LongestCount();
        double tasks = objective.Problem.Tasks, rows = part.Design.Rows;
        _credit += Tune.Get("EARN", 1) * (5e6 + (sweeps * tasks * part.Design.Features * (300 + (10 * rows))));
        if (size == 0 || _credit < 1.5e7 + (tasks * size * size * (500 + (2 * rows) + size)))
        {
            return null;
        }

        _credit = 0;
        Tensor features = part.Weights.abs().topk(size, 1, sorted: false).indexes;
        Tensor weights = part.Weights.gather(1, features), signs = weights.sign(), active = signs.abs();
        Tensor scales = part.SquaredNorms.gather(1, features).rsqrt_().nan_to_num(0, 0, 0).mul_(active);
        Design design = part.Design.Select(features);
        Tensor columns = design.Columns.mul_(scales.unsqueeze(2)), gram = objective.Problem.Compute.Product(columns, columns.transpose(1, 2));
        gram.diagonal(0, 1, 2).fill_(1 + Ridge);
        Tensor factor = linalg.cholesky_ex(gram).L;
        Tensor Solve(Tensor rightSide) =>
            linalg.solve_triangular(factor.transpose(1, 2), linalg.solve_triangular(factor, rightSide.unsqueeze(2), upper: false), upper: true).squeeze(2);

        Tensor strengths = ((L1Penalty)part.Penalty).Strengths.gather(1, features);
        Tensor step = Solve(design.Correlate(residuals).sub_(strengths * signs * scales * objective.Noise));
        Tensor kinks = objective.Problem.NonNegative ? signs : signs * strengths.sign();

        // Walk until a weight reaches zero, pin it there, and go on. Each pin is a rank-one change of the inverse.
        var pins = new List<Tensor>();
        for (int drops = 0; ; drops++)
        {
            Tensor move = step * scales;
            (Tensor reach, Tensor first) = (weights / move).neg_().masked_fill_((move * kinks).ge(0.0), double.PositiveInfinity).min(1, keepdim: true);
            Tensor blocked = reach.lt(1.0), pinned = zeros_like(step).scatter_(1, first, blocked.to_type(ScalarType.Float64));
            Tensor kept = 1.0 - pinned;
            weights.addcmul_(move, reach.clamp_(0.0, 1.0), 1.0).mul_(kept);
            if (drops == MostDrops || blocked.LongestCount() == 0)
            {
                return zeros_like(part.Weights).scatter_(1, features, where((weights * kinks).lt(0.0), zeros_like(weights), weights));
            }

            Tensor column = Solve(pinned);
            foreach (Tensor pin in pins)
            {
                column.addcmul_(pin, pin.gather(1, first) * blocked, -1.0);
            }

            Tensor root = column.gather(1, first).rsqrt_().nan_to_num(0, 0, 0);
            pins.Add(column.mul_(root));
            step.mul_(1.0 - reach);
            step.addcmul_(column, step.gather(1, first) * root, -1.0);
            scales.mul_(kept);
        }
    }
}
