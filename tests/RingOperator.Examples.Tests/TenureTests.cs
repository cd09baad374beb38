namespace RingOperator.Examples.Tests;

public sealed class TenureTests
{
    [Theory]
    [InlineData("a", 20, 0)]
    [InlineData("a", 21, 1)]
    [InlineData("a", null, 1)]
    [InlineData("b", null, 0)]
    public void A_load_overlaps_a_tenure_of_the_document_that_has_not_ended(string other, int? unloaded, int overlaps)
    {
        static string Line(string what, string document, int? at) =>
            at is null ? "Some other line." : $$"""A time {"event":"{{what}}","document":"{{document}}","at":{{at}}}""";

        var first = DocumentLog.Read("first", [Line("loaded", other, 10), Line("unloaded", other, unloaded)]);
        var second = DocumentLog.Read("second", [Line("loaded", "a", 20)]);

        Assert.Equal(overlaps, Tenure.Overlaps([.. second, .. first]).Count());
    }
}
