using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses.Background;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// A ridge regression at every strength λ, from one eigendecomposition. The labels y have the covariance
/// <c>B + ZZᵀ / λ</c>, where B holds the noise and whatever else is fitted. Its inverse is
/// <c>A = B⁻¹ − Eᵀ (λ + s)⁻¹ E</c>, where s are the eigenvalues of ZᵀB⁻¹Z, and E is ZᵀB⁻¹ in their basis. Row i's error
/// in a fit without it is then <c>(Ay)_i / A_ii</c>. The tensors live in the dispose scope that they were made in.
/// </summary>
/// <param name="directions">E, [size, rows].</param>
/// <param name="variances">s, [1, size].</param>
/// <param name="labels">y, [targets, rows].</param>
/// <param name="solvedLabels">B⁻¹y.</param>
/// <param name="diagonal">That of B⁻¹, [1, rows].</param>
/// <param name="logDeterminant">That of B.</param>
/// <param name="freedom">The rows, less one for a free bias.</param>
internal sealed class RidgeSpectrum(
    Tensor directions,
    Tensor variances,
    Tensor labels,
    Tensor solvedLabels,
    Tensor diagonal,
    double logDeterminant,
    int freedom
)
{
    /// <summary>A number that is below this share of those it was subtracted from is mostly rounding.</summary>
    private const double Rounding = 1e-12;

    private readonly Tensor _turnedLabels = labels.mm(directions.t());
    private readonly Tensor _squaredDirections = directions.Squared();

    /// <summary>For tasks that share centred rows, each of which is a target. B⁻¹ only takes out the mean.</summary>
    public static RidgeSpectrum Apart(Problem problem, BackgroundBasis basis)
    {
        (Examples examples, int rows) = (problem.Examples!, problem.Rows.Counts[0]);
        Tensor diagonal = examples
            .Roots.narrow(0, 0, 1)
            .Squared()
            .MultiplyInPlace(examples.HasIntercept ? -1 : 0)
            .AddInPlace(1.0);
        return new(
            basis.Design().Stacked(),
            basis.Variances,
            problem.Labels,
            problem.Labels,
            diagonal,
            0,
            rows - (examples.HasIntercept ? 1 : 0)
        );
    }

    /// <summary>
    /// For the common part of pooled tasks, whose rows form one target. B has a block for each task's own weights and
    /// bias.
    /// </summary>
    public static RidgeSpectrum Pooled(Problem problem, BackgroundBasis basis, double ownStrength, double biasStrength)
    {
        (Examples examples, int size) = (problem.Examples!, basis.Size);
        int outputs = problem.Rows.Outputs;
        IDesign design = basis.Design();
        Tensor all = problem.Compute.UploadIndices(Enumerable.Range(0, size)).expand(problem.Responses, -1);
        Tensor taskSizes = problem.Compute.Upload(examples.Sizes, problem.Responses, 1, 1);

        // Z, y and the column of ones are stacked, [size + 2, rows], and so is B⁻¹ times them.
        List<Tensor> plain = [];
        List<Tensor> solved = [];
        List<Tensor> diagonals = [];
        double logDeterminant = 0;
        foreach (TaskBatch batch in problem.Rows.Batches)
        {
            int tasks = batch.Responses.Length / outputs;
            Tensor columns = design.Columns(all, batch).narrow(0, 0, tasks);
            Tensor ones = batch.TakeRows(examples.Roots).narrow(0, 0, tasks).unsqueeze(1);
            Tensor blocks = columns
                .transpose(1, 2)
                .bmm(columns)
                .MultiplyInPlace(1 / ownStrength)
                .AddProductInPlace(ones, ones.transpose(1, 2), examples.HasIntercept ? 1 / biasStrength : 0)
                .mul_(batch.TakeResponses(taskSizes).narrow(0, 0, tasks));
            blocks.diagonal(0, 1, 2).AddInPlace(1.0);
            Tensor factors = blocks.RobustCholesky();
            Tensor inverse = factors.cholesky_inverse();
            Tensor stacked = cat(
                [columns, batch.TakeRows(problem.Labels).view(outputs, tasks, -1).transpose(0, 1), ones],
                1
            );
            logDeterminant += 2 * factors.diagonal(0, 1, 2).log().Total();
            plain.Add(stacked.transpose(0, 1).reshape(size + outputs + 1, -1));
            solved.Add(stacked.bmm(inverse).transpose(0, 1).reshape(size + outputs + 1, -1));
            diagonals.Add(inverse.diagonal(0, 1, 2).reshape(1, -1));
        }

        (Tensor vectors, Tensor products, Tensor diagonal) = (cat(plain, 1), cat(solved, 1), cat(diagonals, 1));
        if (examples.HasIntercept)
        {
            // The common bias is free, which takes its direction out of B⁻¹.
            Tensor ones = vectors.narrow(0, size + outputs, 1);
            Tensor direction = products.narrow(0, size + outputs, 1).clone();
            double total = ones.Inner(direction);
            products.AddProductInPlace(products.mm(ones.t()), direction, -1 / total);
            diagonal.AddProductInPlace(direction, direction, -1 / total);
            logDeterminant += Math.Log(total);
        }

        (Tensor variances, Tensor turn) = linalg.eigh(
            products.narrow(0, 0, size).mm(vectors.narrow(0, 0, size).t()),
            'L'
        );
        return new(
            turn.t().mm(products.narrow(0, 0, size)),
            variances.ClampMin(0.0).unsqueeze(0),
            vectors.narrow(0, size, outputs),
            products.narrow(0, size, outputs),
            diagonal,
            logDeterminant,
            (problem.Rows.Total / outputs) - (examples.HasIntercept ? 1 : 0)
        );
    }

    /// <summary>From far above a given total variance down to where the ridge no longer matters.</summary>
    public IEnumerable<double> Strengths(double total, int perDecade)
    {
        double smallest = variances
            .Download()
            .Where(variance => variance > Rounding * total)
            .DefaultIfEmpty(total)
            .Min();
        return Enumerable
            .Range(0, int.MaxValue)
            .Select(step => total * Math.Pow(10, 2 - ((double)step / perDecade)))
            .TakeWhile(strength => strength > Math.Max(1e-4 * smallest, 1e-13 * total));
    }

    /// <summary>
    /// The left-out errors [targets, rows], and a merit: the log of the evidence plus the log-likelihood of those
    /// errors, each at its best noise level. Either alone is now and then far off. The merit is −∞ where rounding
    /// rules.
    /// </summary>
    public (Tensor LeftOut, double Merit) At(double strength)
    {
        using var scope = NewDisposeScope();
        Tensor filter = variances.Plus(strength).reciprocal_();
        Tensor duals = solvedLabels - (_turnedLabels * filter).mm(directions);
        Tensor leverages = diagonal - filter.mm(_squaredDirections);
        Tensor leftOut = duals / leverages;
        static double SumOfLogs(Tensor values) => values.ClampMinInPlace(1e-300).log_().Total();
        double logDeterminants = labels.size(0) * (logDeterminant + variances.Times(1 / strength).log1p_().Total());
        Tensor floor = solvedLabels.InnerByRow(labels).MultiplyInPlace(Rounding * Rounding);
        double merit =
            -(
                logDeterminants
                + (
                    freedom
                    * (SumOfLogs(maximum(duals.InnerByRow(labels), floor)) + SumOfLogs(leftOut.InnerByRow(leftOut)))
                )
            ) / 2;
        return (
            leftOut.MoveToOuterDisposeScope(),
            (leverages / diagonal).Smallest() > Rounding && double.IsFinite(merit) ? merit : double.NegativeInfinity
        );
    }
}
