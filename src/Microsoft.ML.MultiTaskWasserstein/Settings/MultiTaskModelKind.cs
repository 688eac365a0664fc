namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>What ties the tasks of a model together.</summary>
public enum MultiTaskModelKind
{
    /// <summary>Tasks use features that are near each other.</summary>
    MultiTaskWasserstein,

    /// <summary>Tasks are independent.</summary>
    Lasso,

    /// <summary>Tasks use the same features.</summary>
    GroupLasso,

    /// <summary>The weights are the sum of a part on common features and a part that is each task's own.</summary>
    DirtyModel,

    /// <summary>
    /// The weights are the product of a factor common to all tasks and a factor that is each task's own.
    /// </summary>
    MultiLevelLasso,

    /// <summary>Tasks have a few sources near common centers. This is a prior that is sampled, not a penalty.</summary>
    SourceLocalization,
}
