namespace Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

/// <summary>The cost of a distance d: <c>d^Power / Divisor</c>.</summary>
/// <param name="Longest">About the longest finite distance.</param>
internal readonly record struct CostCurve(double Power, double Divisor, double Longest)
{
    public double At(double distance) =>
        (
            Power == 1 ? distance
            : Power == 2 ? distance * distance
            : Math.Pow(distance, Power)
        ) / Divisor;

    public double SlopeAt(double distance) => Power * Math.Pow(distance, Power - 1) / Divisor;
}
