namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The algorithm that fits MTW. Both minimise the same objective and stop on the same duality gap.</summary>
public enum WassersteinSolver
{
    /// <summary>Newton's method on the dual, which takes tens of steps.</summary>
    DualNewton,

    /// <summary>
    /// The paper's coordinate descent in turn with Sinkhorn iterations, which is slow where ε is small beside γ.
    /// </summary>
    Alternating,
}
