namespace RingOperator.Injection;

/// <summary>From the least in need of the user's attention to the most.</summary>
internal enum RemarkKind
{
    Assumed,
    Added,
    Changed,
    Warning,
}

/// <summary>Something that the user should be told.</summary>
internal sealed record Remark(RemarkKind Kind, string Text) : PatchEntry
{
    /// <summary>A choice that was made for the user, and the setting that makes another.</summary>
    public static Remark Assumed(string choice, string setting) => new(RemarkKind.Assumed, $"{choice} ({setting})");

    public static Remark Added(string what) => new(RemarkKind.Added, what);

    /// <summary>Something of the user's that is no longer as they wrote it.</summary>
    public static Remark Changed(string what) => new(RemarkKind.Changed, what);

    /// <summary>Something that only the user can settle.</summary>
    public static Remark Warning(string what) => new(RemarkKind.Warning, what);
}
