using Microsoft.Extensions.Logging;
using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Hooks;
using RingOperator.Protocol.Ownership;

namespace RingOperator.Protocol.Health;

/// <summary>
/// Notices an app that has restarted or stopped answering. Safety does not rest on how soon: see <see cref="IAppHooks"/>.
/// </summary>
internal sealed partial class AppMonitor(LocalMember local, IAppHooks app, ILogger log)
{
    private static readonly TimeSpan ProbeInterval = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan FailedProbeInterval = TimeSpan.FromMilliseconds(200);

    public async Task RunAsync(CancellationToken cancel)
    {
        while (true)
        {
            await local.UntilAsync(view => !view.IsStateless, cancel);
            try
            {
                local.SetAppInstance(await app.InstanceAsync(cancel));
            }
            catch (Exception error) when (!cancel.IsCancellationRequested)
            {
                var gone = NotSentException.In(error)?.WasRefused == true;
                var isNews = local.Update(
                    view => view.AppError == error.Message ? null : view with { AppError = error.Message, AppGone = gone });
                if (isNews)
                {
                    LogAppFailing(log, error.Message);
                }
            }

            await local.DelayAsync(local.View.AppError is null ? ProbeInterval : FailedProbeInterval, cancel);
        }
    }

    [LoggerMessage(LogLevel.Warning, "The app does not answer its instance hook: {Cause}")]
    private static partial void LogAppFailing(ILogger log, string cause);
}
