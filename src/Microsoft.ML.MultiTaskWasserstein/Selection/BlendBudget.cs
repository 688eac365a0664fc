using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// How much work each member of a blend may do, in the units of <see cref="WorkCosts"/>. The work is counted as it is
/// done, so a member that turns out slow is stopped, and the others make the model.
/// </summary>
/// <param name="total">What the members have between them, unless they must run.</param>
internal sealed class BlendBudget(double total = BlendBudget.FewSeconds)
{
    /// <summary>About what two cores do in five seconds.</summary>
    private const double FewSeconds = 1.5e11;

    /// <summary>Any member may take this fraction of what is left, however far behind its prerequisite is.</summary>
    private const double LeastPart = 0.1;

    private double? _first;

    /// <summary>The work of all members so far, those that were stopped included.</summary>
    public double Spent { get; private set; }

    /// <summary>The members that were not tried or were stopped, each with the reason.</summary>
    public List<string> LeftOut { get; } = [];

    /// <summary>Runs a member within its limit. Returns its result, or null if it was left out.</summary>
    /// <param name="before">How its prerequisite did, or null if it needs none.</param>
    /// <param name="expected">Its usual work on data of this size.</param>
    /// <param name="refines">Whether it is a least-squares ridge, and so only a variant of the first member.</param>
    /// <param name="fit">Fits it, and counts the work.</param>
    public T? Run<T>(string name, Prerequisite? before, double expected, bool refines, Func<WorkMeter, T> fit)
        where T : class
    {
        // The first member has no limit, since there must be a model. On large data its work replaces the total.
        // One that needs no prerequisite, or follows a clear leader, may go beyond the total. Variants of the first
        // share one such limit, since each costs about as much as it did.
        double scale = Math.Max(total, _first ?? double.PositiveInfinity);
        var meter = new WorkMeter(
            before switch
            {
                null => Math.Max(2 * scale, 4 * expected),
                { Promise: double promise } => Math.Max(before.Weight * total, 4 * promise),
                { Leads: true } when refines => (3 * scale) - Spent,
                { Leads: true } => 4 * Math.Max(total, expected),
                _ => Math.Max(before.Weight, LeastPart) * (total - Spent),
            }
        );

        // With this margin few members are stopped, so the same ones make the model on any device.
        if (before is not null && 2 * expected > meter.Left)
        {
            bool isHopeless = before.Weight < MemberWeights.Negligible;
            LeftOut.Add(
                $"{name} ({(isHopeless ? "cheaper models of its kind were far behind" : "over the budget of work")})"
            );
            return null;
        }

        try
        {
            return fit(meter);
        }
        catch (OverrunException)
        {
            LeftOut.Add($"{name} (stopped at its limit of work)");
            return null;
        }
        finally
        {
            _first ??= meter.Spent;
            Spent += meter.Spent;
        }
    }
}

/// <summary>How the best of the members that another builds on compares with the rest.</summary>
/// <param name="Weight">Its weight in a blend, where the leader has 1.</param>
/// <param name="Leads">Whether it is so far ahead that it must be followed up.</param>
/// <param name="Promise">
/// Where the member only adjusts it, its work times the fraction of the other members' error that it removed.
/// </param>
internal sealed record Prerequisite(double Weight, bool Leads, double? Promise = null);
