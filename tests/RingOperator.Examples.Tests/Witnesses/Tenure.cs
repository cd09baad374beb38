namespace RingOperator.Examples.Tests;

/// <summary>A time in which one process had a document loaded, or worked on a key.</summary>
/// <param name="Ended">Null if no end was logged, which counts as never.</param>
internal sealed record Tenure(string Key, string Holder, DateTimeOffset Began, DateTimeOffset? Ended)
{
    /// <summary>Each tenure that began while an earlier one of its key went on.</summary>
    public static IEnumerable<string> Overlaps(IEnumerable<Tenure> tenures) =>
        from ofKey in tenures.OrderBy(each => each.Began).ThenBy(each => each.Ended ?? DateTimeOffset.MaxValue)
            .GroupBy(each => each.Key)
        from later in ofKey.Index()
        from earlier in ofKey.Take(later.Index)
        where earlier.Ended is not { } end || end > later.Item.Began
        select $"{earlier}, and {later.Item}";

    public override string ToString() => $"{Holder} had {Key} from {Began:HH:mm:ss.fff} to {Ended:HH:mm:ss.fff}";
}
