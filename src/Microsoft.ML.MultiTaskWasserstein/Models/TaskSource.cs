using Microsoft.ML.MultiTaskWasserstein.Models;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>Where one task has a <see cref="GroupSource"/>, and how strongly.</summary>
public sealed class TaskSource
{
    private readonly ModelRecord.TaskSourceRecord _record;

    internal TaskSource(ModelRecord.TaskSourceRecord record) => _record = record;

    /// <summary>The probability that the task has the source, at any place.</summary>
    public double Probability => _record.Probability;

    /// <summary>
    /// The feature of its likeliest place. With channels, that is the place's first channel of the largest prior
    /// variance, here and in the lists of features. Null if <see cref="Probability"/> is 0.
    /// </summary>
    public int? Feature => _record.Feature;

    /// <summary>That place's index in the geometry. Null also if the feature is unplaced.</summary>
    public int? Place => _record.Place < 0 ? null : _record.Place ?? Feature;

    /// <summary>
    /// The distance from <see cref="Place"/> within which it lies with a probability of 95%, if the task has it. It is
    /// in the units of the geometry's coordinates, edges or cost matrix, and along the mesh if there is one. NaN if
    /// <see cref="Probability"/> is 0, or the model was saved in format 2.
    /// </summary>
    public double Radius => _record.Radius ?? double.NaN;

    /// <summary>
    /// Its main direction over the channels: a unit vector whose largest entry is positive. Empty if
    /// <see cref="Probability"/> is 0.
    /// </summary>
    public IReadOnlyList<double> Orientation => (_record.Orientation ?? (Feature is null ? [] : [1])).AsReadOnly();

    /// <summary>
    /// For each instant, its mean weight along <see cref="Orientation"/> when it is at <see cref="Place"/>, summed over
    /// the places that it covers. Empty if <see cref="Probability"/> is 0.
    /// </summary>
    public IReadOnlyList<double> TimeCourse =>
        (_record.TimeCourse ?? (Feature is null ? [] : [Amplitude])).AsReadOnly();

    /// <summary>The value of <see cref="TimeCourse"/> that is furthest from 0.</summary>
    public double Amplitude => _record.Amplitude;

    /// <summary>
    /// For each instant, the lower end of a 95% interval, if the task has the source. It allows for all the places and
    /// extents that the source may have. Empty if <see cref="Probability"/> is 0, or the model is from before format 4.
    /// </summary>
    public IReadOnlyList<double> TimeCourseLow => (_record.TimeCourseLow ?? []).AsReadOnly();

    /// <summary>The upper ends of those intervals.</summary>
    public IReadOnlyList<double> TimeCourseHigh => (_record.TimeCourseHigh ?? []).AsReadOnly();

    /// <summary><see cref="TimeCourseLow"/> at the instant of <see cref="Amplitude"/>; NaN if that is empty.</summary>
    public double AmplitudeLow => AtPeak(_record.TimeCourseLow);

    /// <summary>The upper end of that interval.</summary>
    public double AmplitudeHigh => AtPeak(_record.TimeCourseHigh);

    /// <summary>
    /// The fewest places that hold it with a probability of 95%, if the task has it, each as one feature. The first is
    /// <see cref="Feature"/>.
    /// </summary>
    public IReadOnlyList<int> CredibleNeighborhood => _record.CredibleNeighborhood.AsReadOnly();

    /// <summary>
    /// The places that it covers at its likeliest extent, each as one feature: one, unless it is extended.
    /// </summary>
    public IReadOnlyList<int> Patch => _record.Patch.AsReadOnly();

    private double AtPeak(double[]? course) =>
        (course ?? []).Where((_, at) => TimeCourse.ElementAtOrDefault(at) == Amplitude).FirstOrDefault(double.NaN);
}
