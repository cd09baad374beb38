using Microsoft.Extensions.Logging;
using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Ownership;
using RingOperator.Routing;

namespace RingOperator.Proxy.Load;

/// <summary>Measures the table's signal on the vnodes that this member serves as primary. Requests count themselves.</summary>
/// <param name="askApp">Calls the load hook, and throws a <see cref="HandoffException"/> if that fails.</param>
internal sealed partial class LoadProbe(
    LocalMember local, LoadGauge gauge, Func<CancellationToken, Task<AppLoad>> askApp, ILogger log)
{
    public static readonly TimeSpan Period = TimeSpan.FromSeconds(2);

    public async Task RunAsync(CancellationToken stop)
    {
        while (true)
        {
            await local.UntilAsync(view => view.Table is { LoadSignal: not LoadSignal.Requests }, stop);
            var view = local.View;
            try
            {
                gauge.Set(view.Table!.LoadSignal, await MeasureAsync(view, stop));
            }
            catch (HandoffException error)
            {
                if (gauge.Fail(error.Message))
                {
                    LogLoadUnknown(log, error.Message);
                }
            }

            // A vnode that has moved would count at both of its members, or at neither, until each has measured again.
            await local.UntilAsync(next => next.Table != view.Table, Period, stop);
        }
    }

    private static bool Serves(View view, int vnode) =>
        view.Admitted && view.Ownership(view.Table!.SlotsOf(vnode).First).Owners is [var primary, ..] && primary == view.Index;

    [LoggerMessage(LogLevel.Warning, "The app's load cannot be measured. {Cause}")]
    private static partial void LogLoadUnknown(ILogger log, string cause);

    private async Task<double[]> MeasureAsync(View view, CancellationToken stop)
    {
        var table = view.Table!;
        var levels = new double[table.Owners.Length];
        var served = Enumerable.Range(0, levels.Length).Where(vnode => Serves(view, vnode)).ToList();
        var reported = table.LoadSignal == LoadSignal.App && served is not []
            ? (await askApp(stop)).Spread(table.Slots, levels.Length)
            : null;
        served.ForEach(vnode => levels[vnode] = reported?[vnode] ?? view.Running!.CountOn(table.SlotsOf(vnode)));
        return levels;
    }
}
