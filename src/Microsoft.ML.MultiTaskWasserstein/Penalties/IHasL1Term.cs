namespace Microsoft.ML.MultiTaskWasserstein.Penalties;

/// <summary>A penalty that contains an ℓ1 term, which reweighting can exchange without knowing the rest.</summary>
/// <typeparam name="TSelf">The penalty's own type.</typeparam>
internal interface IHasL1Term<out TSelf>
{
    L1Term L1 { get; }

    TSelf WithL1(L1Term l1);
}
