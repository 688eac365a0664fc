using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;

/// <summary>
/// The Newton system on the weights that are not zero, where the objective is smooth.
/// <para>
/// The parts' supports are laid side by side, [responses, support], with the part that ties the responses first. Each
/// weight is measured in the unit that makes the curvature along it 1. The factorisation leaves out whatever the loss
/// ties between responses, and so is exact for a loss that ties nothing. The tensors live in the dispose scope that
/// they were made in.
/// </para>
/// </summary>
internal sealed class SupportSystem
{
    /// <summary>Keeps a step defined on a support larger than its rank.</summary>
    public const double LeastDamping = 1e-11;

    /// <summary>A Hessian may have this many entries, or as many as the design if that is more.</summary>
    private const int AffordableEntries = 1 << 25;

    private readonly IReadOnlyList<PenalizedPart> _parts;
    private readonly Tensor[] _features;
    private readonly IDesign _design;
    private readonly ILossHessian _hessian;
    private readonly Tensor _blocks;

    /// <param name="parts">The present weights.</param>
    /// <param name="sizes">For each part, the size of its largest support in any response.</param>
    /// <param name="scores">The present Xθ.</param>
    public SupportSystem(CompositeObjective objective, IReadOnlyList<PenalizedPart> parts, int[] sizes, Tensor scores)
    {
        (Objective, _parts, Problem problem) = (objective, parts, objective.Problem);
        _features =
        [
            .. parts.Select((part, index) => LargestSupport(part, sizes[index]).expand(problem.Responses, -1)),
        ];
        Tensor Gather(Func<PenalizedPart, Tensor> values) =>
            cat([.. parts.Select((part, index) => values(part).gather(1, _features[index]))], 1);

        _design = parts is [var only]
            ? only.Design.Select(only.Penalty.SeparatesResponses ? _features[0] : _features[0].narrow(0, 0, 1))
            : problem.Design.Select(
                cat([.. parts.Select((part, index) => part.Origin?.gather(1, _features[index]) ?? _features[index])], 1)
            );
        _hessian = objective.Loss.HessianAt(scores);
        _blocks = _hessian.Gram(_design);
        (Weights, Tensor slopes) = (Gather(part => part.Weights), Gather(part => part.Penalty.Slopes(part.Weights)));

        // A response with a smaller support has weights of 0 among these, whose unit of 0 keeps them out of the step.
        Scales = _blocks
            .diagonal(0, 1, 2)
            .Plus(objective.Ridge)
            .rsqrt_()
            .nan_to_num(0, 0, 0)
            .mul_(Weights.sign().abs_());
        Downhill = _design
            .Correlate(objective.Loss.DualAt(scores))
            .sub_(slopes)
            .AddInPlace(Weights, -objective.Ridge)
            .mul_(Scales);
        _blocks.mul_(Scales.unsqueeze(1)).mul_(Scales.unsqueeze(2));
        Signs = problem.NonNegative ? Weights.sign() : slopes.sign();
        if (parts[0].Penalty.CurvatureAt(Head(Weights, sizes[0])) is { } groups)
        {
            Groups = groups with { Directions = groups.Directions * Head(Scales, sizes[0]) };
            Head(Signs, sizes[0]).MultiplyInPlace(problem.NonNegative ? 1 : 0);
        }
    }

    public CompositeObjective Objective { get; }

    public Tensor Weights { get; }

    /// <summary>The unit of each weight.</summary>
    public Tensor Scales { get; }

    /// <summary>Minus the gradient.</summary>
    public Tensor Downhill { get; }

    /// <summary>Where the objective has a kink as a weight changes sign, that weight's sign; otherwise 0.</summary>
    public Tensor Signs { get; }

    /// <summary>
    /// The curvature of the part that ties the responses, with its directions in the weights' units; null if there is
    /// none.
    /// </summary>
    public GroupCurvature? Groups { get; }

    /// <summary>
    /// The <see cref="WorkCosts"/> of a step on so many of a design's features; infinite if its Hessian would take too
    /// much memory.
    /// </summary>
    public static double Work(IDesign design, int support)
    {
        double entries = (double)design.Rows.Responses * support * support;
        return entries > Math.Max(AffordableEntries, design.EntriesOverResponses())
            ? double.PositiveInfinity
            : (design.Rows.Compute.CallFactor * WorkCosts.Coordinate.NewtonCalls)
                + design.GramWork(support)
                + (entries * (WorkCosts.Coordinate.NewtonEntry + support));
    }

    public static Tensor Head(Tensor values, long count) => values.narrow(1, 0, count);

    /// <summary>The whole Hessian times a change of the weights.</summary>
    public Tensor Multiply(Tensor change)
    {
        Tensor moved = change * Scales;
        Tensor product = _design
            .Correlate(_hessian.Multiply(_design.Predict(moved)))
            .AddInPlace(moved, Objective.Ridge)
            .mul_(Scales);
        if (Groups is var (norms, directions, softness))
        {
            long count = norms.size(1);
            Tensor across = (Head(moved, count) * Head(Scales, count)).AddProductInPlace(
                directions,
                (Head(change, count) * directions).sum(0, keepdim: true),
                -1
            );
            Head(product, count).AddInPlace(across.div_(softness));
        }

        return product;
    }

    /// <summary>Factorises, and returns the function that solves with the factors.</summary>
    /// <param name="damping">What is added to the diagonal.</param>
    /// <param name="isFree">1 for the weights that may move and 0 for the rest.</param>
    public Func<Tensor, Tensor> Factorize(double damping, Tensor isFree)
    {
        Tensor blocks = (_blocks * isFree.unsqueeze(1)).mul_(isFree.unsqueeze(2));
        Tensor diagonal = blocks.diagonal(0, 1, 2).Fill(1 + damping);
        if (Groups is not var (norms, directions, softness))
        {
            Tensor plain = linalg.cholesky_ex(blocks).L;
            return rightSide => plain.CholeskySolve(rightSide.unsqueeze(2)).squeeze(2);
        }

        // Of a group's Hessian (I − uuᵀ) / s, the first term joins the responses' blocks and the second is added by
        // Woodbury's identity.
        (long count, ComputeContext compute) = (norms.size(1), Objective.Problem.Compute);
        directions = directions.mul(Head(isFree, count));
        Head(diagonal, count).AddInPlace(Head(Scales, count).Squared().div_(softness));
        Tensor factor = linalg.cholesky_ex(blocks).L;
        Tensor embedded = compute.Zeros(Weights.size(0), Weights.size(1), count);
        embedded.diagonal(0, 1, 2).copy_(directions);
        Tensor whitened = linalg.solve_triangular(factor, embedded, upper: false).reshape(1, -1, count);
        Tensor schur = compute.Product(whitened.transpose(1, 2), whitened).neg_();
        schur.diagonal(0, 1, 2).AddInPlace(softness, 1 + LeastDamping);
        Tensor schurFactor = linalg.cholesky_ex(schur).L;
        return rightSide =>
        {
            Tensor solution = factor.CholeskySolve(rightSide.unsqueeze(2)).squeeze(2);
            Tensor radial = (Head(solution, count) * directions).sum(0, keepdim: true);
            Tensor correction = zeros_like(rightSide);
            Head(correction, count).copy_(directions * schurFactor.CholeskySolve(radial.unsqueeze(2)).squeeze(2));
            return solution.AddInPlace(factor.CholeskySolve(correction.unsqueeze(2)).squeeze(2));
        };
    }

    /// <summary>Weights on the support as weights for each part.</summary>
    public Tensor[] ToParts(Tensor weights) =>
        [
            .. weights
                .split([.. _features.Select(features => features.size(1))], 1)
                .Select((ofPart, index) => zeros_like(_parts[index].Weights).scatter_(1, _features[index], ofPart)),
        ];

    /// <summary>
    /// The features in use, [responses or 1, size], filled up with others in the responses that use fewer.
    /// </summary>
    private static Tensor LargestSupport(PenalizedPart part, int size)
    {
        Tensor used = part.Weights.IsNonZero().to_type(ScalarType.Float64);
        return (part.Penalty.SeparatesResponses ? used : used.sum(0, keepdim: true)).topk(size, 1).indexes;
    }
}
