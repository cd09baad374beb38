namespace RingOperator.Examples.Tests;

public sealed class HocuspocusTests
{
    private const int Documents = 12;

    [Fact]
    public Task Documents_move_with_every_edit_and_are_never_loaded_twice_or_saved_under_an_old_epoch() =>
        LocalRing.RunAsync(Example.Hocuspocus, async ring =>
        {
            await ring.Database.RunAsync("""
                CREATE TABLE saves (name text, at timestamptz);
                CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql
                  AS 'BEGIN INSERT INTO saves VALUES (NEW.name, clock_timestamp()); RETURN NULL; END';
                CREATE TRIGGER note AFTER INSERT OR UPDATE ON documents FOR EACH ROW EXECUTE FUNCTION note()
                """);
            var first = (await ring.Database.QueryAsync("SELECT min(epoch) FROM fences", row => row.GetInt64(0))).Single();
            await using var editors = Clients.Editors(ring.Entrance, Documents, ring.Database);
            await editors.ReadyAsync();

            await ring.ScaleAsync(2);
            await LocalRing.EventuallyAsync("every document to have been in use for a while", () => Task.FromResult(
                Documents == TenuresOf(ring)
                    .Count(each => each.Ended is null && each.Began < DateTimeOffset.UtcNow.AddSeconds(-2))));
            await ring.ScaleAsync(1);

            var moves = TenuresOf(ring).FindAll(tenure => tenure.Ended is not null);
            Assert.Empty((await editors.FinishAsync()).Missing);
            Assert.Empty(Tenure.Overlaps(TenuresOf(ring)));

            // Clients would make up for a release that saved nothing, so the saves themselves are looked for.
            var saves = await ring.Database.QueryAsync("TABLE saves", row => (Name: row.GetString(0), At: row.GetDateTime(1)));
            Assert.All(moves, tenure => Assert.Contains(saves, save =>
                save.Name == tenure.Key && save.At > tenure.Began && save.At < tenure.Ended?.AddMilliseconds(1)));
            Assert.True(await ring.Database.RefusesAsync("documents", $"name = '{moves[0].Key}'", first));
        });

    private static List<Tenure> TenuresOf(LocalRing ring) =>
        [.. ring.Apps.SelectMany(app => DocumentLog.Read(app.Name, app.Lines))];
}
