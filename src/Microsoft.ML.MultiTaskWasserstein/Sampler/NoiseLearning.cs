using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// Learns the tasks' <see cref="NoiseShape"/>s by maximum marginal likelihood, given the sources of each one's best
/// draw. The chains then go on under those shapes, and so on in turns.
/// </summary>
internal static class NoiseLearning
{
    /// <summary>At first, this fraction of the labels' field-like variance is taken for noise.</summary>
    private const double FirstFraction = 0.04;

    /// <summary>
    /// A source's offset has one direction, but is modelled as spread over all. The likeliest size would leave that
    /// direction too little, so it is raised by this factor.
    /// </summary>
    private const double OffsetMargin = 3;

    public static NoiseShape First(TaskData data)
    {
        using var scope = NewDisposeScope();
        int count = data.ComponentCount;
        Tensor labels = data.Design.Compute.Upload(data.Components, count, data.Design.Rows);
        double[] identity = [.. Enumerable.Range(0, count * count).Select(entry => entry % (count + 1) == 0 ? 1.0 : 0)];
        return new(FirstFraction * new NoiseSize(data.Design.Fields, labels, data.Rows).Alone(), [], [], identity);
    }

    /// <summary>
    /// The next shapes. A task keeps its present object if that is good enough. The tasks have one mesh, so all have
    /// offset noise if at least half show it, and otherwise none has.
    /// </summary>
    public static NoiseShape[] Next(SourceProblem problem, Draw[] draws, ComputeContext compute)
    {
        var misfits = new Misfit[problem.Tasks.Length];
        compute.For(misfits.Length, task => misfits[task] = new(problem, task, draws, mergesTwins: true));
        double typical = misfits.Select(misfit => misfit.OffsetFraction).Order().ElementAt(misfits.Length / 2);
        var shapes = new NoiseShape[misfits.Length];
        compute.For(shapes.Length, task =>
        {
            Misfit misfit = typical > 0 ? misfits[task] : new(problem, task, draws, mergesTwins: false);
            double fraction = typical > 0 ? OffsetMargin * Math.Max(typical, misfit.OffsetFraction) : 0;
            shapes[task] = Better(problem, task, misfit.Shape(fraction), misfit.Residual);
        });
        return shapes;
    }

    /// <summary>A change costs a pass over the design, so it must add or drop a part, or fit clearly better.</summary>
    private static NoiseShape Better(SourceProblem problem, int task, NoiseShape next, double[] misfit)
    {
        using var scope = NewDisposeScope();
        (SourceTask sourceTask, NoiseShape present) = (problem.Tasks[task], problem.Shapes[task]);
        TaskData data = sourceTask.Data;
        Tensor residual = data.Design.Compute.Upload(misfit, sourceTask.Components, data.Design.Rows);
        using var ofNext = new Whitening(data.Design, problem.Prior, next);
        double Likelihood(Whitening whitening) =>
            NoiseSize.LogLikelihood(
                whitening.Apply(residual).Squared().Total(),
                whitening.LogDeterminant,
                data.Rows,
                sourceTask.Components
            );
        static (bool, bool) Parts(NoiseShape shape) => (shape.FieldNoise > 0, shape.Places.Length > 0);
        return
            Parts(next) != Parts(present)
            || Likelihood(ofNext) > Likelihood(sourceTask.Columns.Whitening) + NoiseSize.Significant
            ? WithTimeWhitener(next, ofNext.Apply(residual), data)
            : WithTimeWhitener(present, sourceTask.Columns.Whitening.Apply(residual), data);
    }

    /// <summary>Also whitens a residual's covariance over the components, if that is significant.</summary>
    private static NoiseShape WithTimeWhitener(NoiseShape shape, Tensor residual, TaskData data)
    {
        int count = data.ComponentCount;
        Tensor covariance = residual.mm(residual.t());
        covariance.diagonal().AddInPlace(SourceTask.NoiseFloor);
        (Tensor values, Tensor vectors) = linalg.eigh(covariance, 'L');
        double[] variances = values.Download();
        double gain = -data.Rows / 2.0 * variances.Sum(variance => Math.Log(variance / variances.Average()));

        // The symmetric root keeps each component near what it was, and with it the chains' states.
        Tensor root = (vectors * (values / values.mean()).rsqrt_()).mm(vectors.t());
        return gain > NoiseSize.Significant * Math.Max(1, count - 1)
            ? shape with
            {
                TimeWhitener = root.mm(data.Design.Compute.Upload(shape.TimeWhitener, count, count)).Download(),
            }
            : shape;
    }
}
