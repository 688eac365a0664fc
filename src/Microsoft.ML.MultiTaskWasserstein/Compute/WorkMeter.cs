namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// Counts the work of some fits in the units of <see cref="WorkCosts"/>, and stops them at a limit. It follows from the
/// steps that solvers take and never from a clock, so a fit stops at the same step on every machine. One thread uses
/// it.
/// </summary>
internal sealed class WorkMeter(double limit = double.PositiveInfinity)
{
    public double Spent { get; private set; }

    public double Left => limit - Spent;

    /// <exception cref="OverrunException">The work would pass the limit. It is then not counted.</exception>
    public void Spend(double work) => Spent += work <= Left ? work : throw new OverrunException();
}

/// <summary>Ends the fits of a <see cref="WorkMeter"/>. The search that set the limit catches it.</summary>
internal sealed class OverrunException() : Exception("The fit needs more work than it was allowed.");
