using Microsoft.ML.MultiTaskWasserstein.Protocol;

namespace Microsoft.ML.MultiTaskWasserstein.Clients;

/// <summary>A job that a fit is waiting for. One silo has it at a time.</summary>
internal sealed class PendingJob(JobParcel parcel, Action onStep, Action<string, TimeSpan> onFinished)
{
    private readonly HashSet<SiloAddress> _lostOn = [];
    private readonly TaskCompletionSource<JobParcel> _result = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private int _steps;

    public JobParcel Parcel => parcel;

    public string Hash { get; } = ParcelHash.Of(parcel.Pieces);

    public Task<JobParcel> Result => _result.Task;

    public void Finish(JobParcel result, string silo, TimeSpan time)
    {
        onFinished(silo, time);
        _result.SetResult(result);
    }

    /// <summary>Notes that a silo has failed while it had the job, and returns how many different ones have.</summary>
    public int LoseOn(SiloAddress silo)
    {
        _lostOn.Add(silo);
        return _lostOn.Count;
    }

    /// <summary>A job that is run again repeats its steps, which are reported only once.</summary>
    public void Reach(int steps)
    {
        for (; _steps < steps; _steps++)
        {
            onStep();
        }
    }
}
