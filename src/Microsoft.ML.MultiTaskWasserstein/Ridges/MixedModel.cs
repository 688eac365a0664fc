using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// The Hessian of a <see cref="FeatureForm"/> under weights on the rows, which is that of a linear mixed model. The
/// tasks' own coefficients are eliminated task by task, and one system of the features' size is left.
/// <para>
/// Write task t's weighted Gram matrix, with a column for the bias, as <c>R_tᵀR_t</c> plus a remainder that its own
/// coefficients cannot reach. With a for their prior deviations, let <c>L_t L_tᵀ = λ + R_t a² R_tᵀ</c> and
/// <c>E_t = L_t⁻¹ R_t</c>. The system that is left is <c>S = Λ + the remainders + λ Σ E_tᵀE_t</c>. It is a sum of
/// positive terms, so nothing cancels at a weak λ.
/// </para>
/// </summary>
internal sealed class MixedModel
{
    private readonly RidgeBatch _batch;
    private readonly RidgeProblem _rows;
    private readonly Tensor _deviations;
    private readonly int _width;

    // R for tasks of about equal size, [tasks, rank, features + 1], and R a² Rᵀ.
    private readonly Tensor[] _roots;
    private readonly Tensor[] _products;

    // The tasks in the order of the roots, and the inverse of that order.
    private readonly Tensor _order;
    private readonly Tensor _places;

    // The sum of the remainders, [features, features]. Null if there are none, or if S is not factorised.
    private readonly Tensor? _remainder;

    /// <param name="batch">The ridge, on one fold.</param>
    /// <param name="deviations">a, for the last so many columns.</param>
    /// <param name="curvatures">The weight of each row, or null for that of least squares.</param>
    public MixedModel(RidgeBatch batch, Tensor deviations, double[]? curvatures)
    {
        using var scope = NewDisposeScope();
        (_batch, _rows, _deviations, _width) = (batch, batch.Rows, deviations, batch.Rows.Data.FeatureCount + 1);
        double[] weights = curvatures ?? batch.RowWeights[0];
        int[] order = [.. Enumerable.Range(0, _rows.Tasks)];
        if (batch.Plan.HasTaskBlocks)
        {
            (_roots, order) = RootsOfRows(weights);
        }
        else
        {
            // A bias reaches only its task's mean row, so the remainder is the Gram matrix around those means.
            (Tensor masses, Tensor means) = _rows.TaskMeans(weights);
            Tensor roots = WithBias(_rows.Apply(batch.View, means)).mul_(masses.sqrt());
            _roots = [roots.unsqueeze(1)];
            if (batch.Plan.Method == RidgeMethod.Features)
            {
                Tensor gram = _rows.GramWithinTasks(weights, isCached: curvatures is null);
                Tensor scales = batch.Scales[0];
                _remainder = (_rows.Apply(batch.View, _rows.Apply(batch.View, gram).t()) * scales).mul_(scales.t());
            }
        }

        _products = Array.ConvertAll(_roots, root =>
        {
            using Tensor scaled = OwnColumns(root) * deviations;
            return _rows.Compute.Product(scaled, scaled.transpose(1, 2));
        });
        _order = _rows.Compute.UploadIndices(order);
        _places = _order.argsort();
        scope.MoveToOuter([
            .. _roots,
            .. _products,
            _order,
            _places,
            .. _remainder is null ? [] : new[] { _remainder },
        ]);
    }

    /// <summary>
    /// Solves with the Hessian at a strength, for gradients [outputs, size]. Its tensors live in the present scope.
    /// </summary>
    public Func<Tensor, Tensor> Inverse(double strength)
    {
        using var scope = NewDisposeScope();
        Tensor[] whitened = [.. _roots.Zip(_products, (root, product) => Whiten(root, product, strength))];
        Tensor factor = FactorOfCommonPart(whitened, strength);
        scope.MoveToOuter([.. whitened, factor]);
        return gradients => Solve(whitened, factor, strength, gradients);
    }

    private static Tensor Whiten(Tensor root, Tensor product, double strength)
    {
        using var scope = NewDisposeScope();
        Tensor block = product.clone();
        block.diagonal(0, 1, 2).AddInPlace(strength);
        return linalg
            .solve_triangular(block.RobustCholesky(), root, upper: false)
            .contiguous()
            .MoveToOuterDisposeScope();
    }

    /// <summary>
    /// The Cholesky factor of S, [1, features + 1, features + 1]. Where that would cost too much it is a diagonal that
    /// stands for S, [features + 1]: λ for the weights, and the true entry for the bias.
    /// </summary>
    private Tensor FactorOfCommonPart(Tensor[] whitened, double strength)
    {
        Tensor diagonal = _rows.Compute.Empty(_width).Fill(strength);
        Tensor ofBias = diagonal.narrow(0, -1, 1).Fill(IRidgeForm.BiasStrength);
        if (_batch.Plan.Method != RidgeMethod.Features)
        {
            Array.ForEach(whitened, part => ofBias.AddInPlace(part.select(2, -1).Squared().sum(), strength));
            return diagonal;
        }

        Tensor system = diagonal.diag().unsqueeze(0);
        foreach (Tensor stacked in whitened.Select(part => part.view(1, -1, _width)))
        {
            system.AddInPlace(_rows.Compute.Product(stacked.transpose(1, 2), stacked), strength);
        }

        if (_remainder is not null)
        {
            system.narrow(1, 0, _width - 1).narrow(2, 0, _width - 1).AddInPlace(_remainder);
        }

        return system.RobustCholesky();
    }

    /// <summary>
    /// With <c>h_t = E_t a g_t</c>, the common part is <c>c = S⁻¹ (g − Σ E_tᵀ h_t)</c>, and task t's own is
    /// <c>(g_t − a E_tᵀ (h_t + λ E_t c)) / λ</c>.
    /// </summary>
    private Tensor Solve(Tensor[] whitened, Tensor factor, double strength, Tensor gradients)
    {
        using var scope = NewDisposeScope();
        ComputeContext compute = _rows.Compute;
        long outputs = gradients.size(0);
        Tensor[] byTask = gradients
            .From(1, _width)
            .unflatten(1, _rows.Tasks, -1)
            .transpose(0, 1)
            .index_select(0, _order)
            .split([.. whitened.Select(part => part.size(0))]);
        Tensor[] projected =
        [
            .. whitened.Zip(byTask, (part, ofTasks) =>
                compute.Product(ofTasks * _deviations, OwnColumns(part).transpose(1, 2))
            ),
        ];
        Tensor reduced = gradients.narrow(1, 0, _width).unsqueeze(0).clone();
        foreach ((Tensor part, Tensor ofTasks) in whitened.Zip(projected))
        {
            reduced.sub_(compute.Product(ofTasks.transpose(0, 1).reshape(1, outputs, -1), part.view(1, -1, _width)));
        }

        Tensor common = factor.dim() == 1
            ? reduced.div_(factor)
            : factor.CholeskySolve(reduced.transpose(1, 2)).transpose(1, 2).contiguous();
        foreach ((Tensor part, Tensor ofTasks, Tensor gradient) in whitened.Zip(projected, byTask))
        {
            Tensor ofCommon = compute.Product(common, part.view(1, -1, _width).transpose(1, 2));
            ofTasks.AddInPlace(ofCommon.view(outputs, part.size(0), -1).transpose(0, 1), strength);
            gradient.AddProductInPlace(compute.Product(ofTasks, OwnColumns(part)), _deviations, -1);
        }

        Tensor tasks = cat(byTask).index_select(0, _places).MultiplyInPlace(1 / strength);
        return cat([common[0], tasks.transpose(0, 1).flatten(1)], 1).MoveToOuterDisposeScope();
    }

    /// <summary>
    /// The roots R_t where tasks have weights of their own: a task's weighted rows or, if they outnumber its columns,
    /// their QR factor. Tasks whose row counts lie between the same powers of two form a batch, padded with rows of
    /// weight 0.
    /// </summary>
    private (Tensor[] Roots, int[] Order) RootsOfRows(double[] weights)
    {
        int[][] rowsOf = _rows.RowsWithWeight(weights);
        int[][] batches =
        [
            .. Enumerable
                .Range(0, _rows.Tasks)
                .GroupBy(task => int.Log2(rowsOf[task].Length))
                .SelectMany(alike => alike.Chunk(1 + ((RidgeProblem.EntriesAtOnce / _width) >> (alike.Key + 1)))),
        ];
        Tensor RootsOf(int[] tasks)
        {
            using var scope = NewDisposeScope();
            int length = Math.Max(1, tasks.Max(task => rowsOf[task].Length));
            int[] Filled(int task) => [.. rowsOf[task], .. Enumerable.Repeat(-1, length - rowsOf[task].Length)];
            int[] places = [.. tasks.SelectMany(Filled)];
            double[] roots = Array.ConvertAll(places, row => row < 0 ? 0 : Math.Sqrt(weights[row]));
            Tensor rows = WithBias(_rows.Viewed(_batch.View, Array.ConvertAll(places, row => Math.Max(row, 0))))
                .mul_(_rows.Compute.Upload(roots, roots.Length, 1))
                .view(tasks.Length, length, _width);
            return (length > _width ? linalg.qr(rows, linalg.QRMode.R).R : rows).MoveToOuterDisposeScope();
        }

        return (Array.ConvertAll(batches, RootsOf), [.. batches.SelectMany(tasks => tasks)]);
    }

    /// <summary>Rows of the view [k, features] at the batch's scales, with a column for the bias.</summary>
    private Tensor WithBias(Tensor rows) =>
        cat([rows * _batch.Scales[0], _rows.Compute.Empty(rows.size(0), 1).Fill(_rows.HasIntercept ? 1 : 0)], 1);

    private Tensor OwnColumns(Tensor matrices) => matrices.From(2, _width - _deviations.size(0));
}
