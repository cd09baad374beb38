namespace RingOperator.Examples.Tests;

public sealed class CounterTests
{
    [Fact]
    public Task No_count_is_lost_or_given_twice_while_the_ring_grows_and_shrinks() =>
        LocalRing.RunAsync(Example.Counter, async ring =>
        {
            using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = ring.Entrance };
            var round = 0;
            async Task CountAsync()
            {
                round++;
                await Task.WhenAll(Enumerable.Range(0, 20).Select(async name =>
                {
                    using var response = await client.PostAsync($"/counters/{name}", null);
                    Assert.Equal($"{round}\n", await response.Content.ReadAsStringAsync());
                }));
            }

            await CountAsync();
            foreach (var size in new[] { 2, 1 })
            {
                var scaled = ring.ScaleAsync(size);
                while (await Task.WhenAny(scaled, Task.Delay(50)) != scaled)
                {
                    await CountAsync();
                }

                await scaled;
                await CountAsync();
            }

            Assert.NotEmpty(await ring.Database.QueryAsync("TABLE counters", _ => 0));
        });

    [Fact]
    public void Getting_started_shows_the_whole_app_which_has_under_30_lines()
    {
        var source = File.ReadAllText(Programs.PathOf(Example.Counter.Script!));

        Assert.Contains($"```ts\n{source}```", File.ReadAllText(Programs.PathOf("docs/getting-started.md")));
        Assert.InRange(source.Count(letter => letter == '\n'), 1, 29);
    }
}
