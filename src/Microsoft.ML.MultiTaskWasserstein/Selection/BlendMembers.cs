using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// The dense members of a blend, in the order in which they are tried. A new one is one entry here. The sparse members
/// come between <see cref="Blurred"/> and <see cref="Focused"/>: each named path of the model's
/// <see cref="Families.ModelFamily.Relatives"/>, and then of the model itself.
/// </summary>
internal static class BlendMembers
{
    private const string Plain = "plain ridge";
    public const string Standardized = "ridge on standardised features";
    private const string OwnBiases = "ridge with a bias for each task";
    private const string NearlyPooled = "ridge with nearly one bias";
    private const string Narrow = "ridge on a narrow blur";
    private const string Middle = "ridge on a middling blur";
    private const string NarrowBand = "ridge on a narrow blur less its baseline";
    private const string Relevant = "ridge on the relevant features";

    private static readonly string[] First = [Plain, Standardized];

    /// <summary>Ridges on the features as they are. Until the tasks' pooling is known, it is a partial one.</summary>
    public static readonly RidgeMember[] Basic =
    [
        new(Plain, Needs.Nothing, [], _ => new() { OwnWeights = 1, OwnBias = 3 }),
        new(Standardized, Needs.UnequalUnits, [], _ => new()
            {
                OwnWeights = 1,
                OwnBias = 3,
                View = new(Standardized: true),
            }),
        new(OwnBiases, Needs.Tasks, First, best => best with { OwnWeights = 0, OwnBias = 10 }),
        new(NearlyPooled, Needs.Tasks, [.. First, OwnBiases], best => best with { OwnWeights = 0, OwnBias = 0.2 }),
        new("ridge pooled over the tasks", Needs.Tasks, [NearlyPooled], best =>
            best with
            {
                OwnWeights = 0,
                OwnBias = 0,
            }
        ),
        new("ridge with the tasks nearly apart", Needs.Tasks, First, best =>
            best with
            {
                OwnWeights = 30,
                OwnBias = 3,
            }
        ),
    ];

    private static readonly string[] AnyBasic = Array.ConvertAll(Basic, member => member.Name);

    /// <summary>Ridges for weights that are smooth over the geometry.</summary>
    public static readonly RidgeMember[] Blurred =
    [
        new(Narrow, Needs.Geometry, AnyBasic, best => Blur(best, FeatureView.Narrow)),
        new(Middle, Needs.Geometry, [Narrow], best => Blur(best, FeatureView.Middle)),
        new("ridge on a wide blur", Needs.Geometry, [Middle], best => Blur(best, FeatureView.Wide)),
    ];

    /// <summary>
    /// Ridges for features with a baseline, such as spectra, and for weights that gather in some regions.
    /// </summary>
    public static readonly RidgeMember[] Focused =
    [
        new(NarrowBand, Needs.Geometry, [Narrow, Middle], best => Blur(best, FeatureView.Narrow, baseline: 0.9)),
        new("ridge on a middling blur less its baseline", Needs.Geometry, [Middle, NarrowBand], best =>
            Blur(best, FeatureView.Middle, baseline: 0.99)
        ),
        new(
            Relevant,
            Needs.Nothing,
            [Narrow, "Lasso", "group Lasso"],
            best => Blur(best, FeatureView.Narrow),
            Rounds: 2
        ),
        new(
            "ridge on the most relevant regions",
            Needs.Geometry,
            [Relevant, NarrowBand],
            best => Blur(best, FeatureView.Narrow, baseline: 0.9),
            Rounds: 6
        ),
        new("ridge on a few features that the tasks share", Needs.Tasks, AnyBasic, best => best, Rounds: 6),
    ];

    /// <summary>What the data must have for a member to differ from the others.</summary>
    public enum Needs
    {
        Nothing,
        UnequalUnits,
        Tasks,
        Geometry,
    }

    private static RidgeRecipe Blur(RidgeRecipe best, double size, double baseline = 0) =>
        best with
        {
            View = new(Blur: size, Baseline: baseline),
        };

    /// <summary>A dense member.</summary>
    /// <param name="Name">In plain words.</param>
    /// <param name="Needs">When it applies.</param>
    /// <param name="After">The members that show whether it is worth its cost. With none, it always runs.</param>
    /// <param name="Recipe">From the pooling of the best ridge so far.</param>
    /// <param name="Rounds">Of relevance.</param>
    public sealed record RidgeMember(
        string Name,
        Needs Needs,
        string[] After,
        Func<RidgeRecipe, RidgeRecipe> Recipe,
        int Rounds = 0
    );
}
