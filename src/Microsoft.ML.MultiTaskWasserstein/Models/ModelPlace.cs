using Microsoft.ML.Data;
using Microsoft.ML.MultiTaskWasserstein.Reading;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>Where the trainer's step stands in a trained or loaded pipeline, whose chains may be nested.</summary>
/// <param name="Step">The step.</param>
/// <param name="Before">The transformers that its input goes through.</param>
/// <param name="With">Makes the same pipeline with another step in its place.</param>
internal sealed record ModelPlace(
    MultiTaskTransformer Step,
    ITransformer[] Before,
    Func<MultiTaskTransformer, ITransformer> With
)
{
    public static ModelPlace In(ITransformer pipeline) => Find(pipeline, MultiTaskTransformer.From(pipeline))!;

    private static ModelPlace? Find(ITransformer link, MultiTaskTransformer step)
    {
        if (link is not IEnumerable<ITransformer> chain)
        {
            return link == step || link == step.Chain ? new(step, [], other => other) : null;
        }

        (ITransformer[] links, TransformerScope[] scopes) = ([.. chain], HostAccess.ScopesOf(chain));
        if (link == step.Chain)
        {
            int own = ScoringChain.CountLinks(step.Model.Record, step.Layout);
            return new(step, [], other =>
                links.Length > own
                    ? new TransformerChain<ITransformer>(
                        [other, .. links[own..]],
                        [TransformerScope.Everything, .. scopes[own..]]
                    )
                    : other
            );
        }

        for (int at = links.Length - 1; at >= 0; at--)
        {
            if (Find(links[at], step) is { } inner)
            {
                return new(
                    step,
                    [.. links[..at].Where((_, index) => scopes[index] != TransformerScope.None), .. inner.Before],
                    other => new TransformerChain<ITransformer>(
                        [.. links[..at], inner.With(other), .. links[(at + 1)..]],
                        scopes
                    )
                );
            }
        }

        return null;
    }
}
