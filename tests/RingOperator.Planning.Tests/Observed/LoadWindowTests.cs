using RingOperator.Planning.Observed;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Planning.Tests;

public sealed class LoadWindowTests
{
    private static readonly LoadReport[] Before = [Report("a", 100, (0, 500)), Report("b", 7, (1, 40))];
    private static readonly LoadReport[] After = [Report("b", 17, (0, 5), (1, 60)), Report("a", 110, (0, 530))];

    [Fact]
    public void A_vnode_has_the_requests_of_all_members_that_served_it()
    {
        var window = LoadWindow.Between(Before, After)!;

        Assert.Equal(10, window.Seconds);
        Assert.Equal([35.0, 20.0], window.Loads.ToArray());
    }

    [Fact]
    public void A_sidecar_that_answers_late_looks_no_busier() => Assert.Equal(
        [150.0, 150.0], LoadWindow.Between(Before, [Report("a", 110, (0, 600)), Report("b", 27, (1, 240))])!.Loads.ToArray());

    [Fact]
    public void There_is_none_if_a_pod_came_or_went_or_restarted_or_the_vnodes_split() => Assert.All(
        new LoadReport[][]
        {
            [.. After, Report("c", 5)],
            [After[0]],
            [After[0], After[1] with { Series = "next" }],
            [After[0] with { Vnodes = 4 }, After[1] with { Vnodes = 4 }],
        },
        after => Assert.Null(LoadWindow.Between(Before, after)));

    [Fact]
    public void A_window_has_one_signal_from_every_sidecar_or_there_is_none()
    {
        LoadReport[] before = [Gauged(Before[0], 5, 2.5), Gauged(Before[1], 1, 0)];
        LoadReport[] after = [Gauged(After[1], 15, 10), Gauged(After[0], 11, 0.25)];

        Assert.Equal([0, 7.75], LoadWindow.Between(before, after, LoadSignal.App)!.Loads.ToArray());
        Assert.Equal([35.0, 20.0], LoadWindow.Between(before, after, LoadSignal.Requests)!.Loads.ToArray());
        Assert.Null(LoadWindow.Between(before, after, LoadSignal.Connections));
        Assert.Null(LoadWindow.Between([before[0], Before[1]], [after[0], After[0]], LoadSignal.App));

        static LoadReport Gauged(LoadReport report, double seconds, double total) =>
            report with { Gauge = new(LoadSignal.App, "gauge", seconds, [new(1, total, 0)]) };
    }

    private static LoadReport Report(string uid, double seconds, params (int Vnode, long Requests)[] served) =>
        new("default/kv", uid, "first", seconds, 2, [.. served.Select(each => new VnodeLoad(each.Vnode, each.Requests, 0))]);
}
