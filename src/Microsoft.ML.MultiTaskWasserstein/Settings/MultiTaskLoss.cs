namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>How a fit is charged for its errors. Each is a weighted mean over a task's rows.</summary>
public enum MultiTaskLoss
{
    /// <summary>Half the squared error. Classes are fitted one-vs-all to targets of 0 and 1, as in the paper.</summary>
    Squared,

    /// <summary>The log-loss of a Boolean label, or of each class against all others.</summary>
    Logistic,

    /// <summary>The log-loss of the softmax over all classes. Only for multiclass classification.</summary>
    Multinomial,
}
