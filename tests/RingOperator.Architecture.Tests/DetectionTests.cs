using System.Diagnostics;

namespace RingOperator.Architecture.Tests;

/// <summary>The control: uses that are planted here must be found, wherever the compiler puts them.</summary>
public sealed class DetectionTests
{
    private static readonly CompiledCode Code = new(typeof(DetectionTests).Assembly.Location, root: "");

    [Theory]
    [InlineData("System.DateTime::get_UtcNow()")]
    [InlineData("System.DateTimeOffset::get_Now()")]
    [InlineData("System.Diagnostics.Stopwatch::GetTimestamp()")]
    [InlineData("System.Environment::get_TickCount64()")]
    [InlineData("System.TimeProvider::get_System()")]
    [InlineData("System.Threading.Tasks.Task::Delay(System.Int32)")]
    [InlineData("System.Threading.Tasks.Task::WaitAsync(System.TimeSpan)")]
    [InlineData("System.IO.File::Exists(System.String)")]
    [InlineData("System.IO.DirectoryNotFoundException")]
    [InlineData("System.Net.Sockets.Socket")]
    [InlineData("System.Net.Http.HttpClient")]
    public void An_effect_is_found(string used) => Assert.Contains(used, EffectsOf(typeof(WithEffects)));

    [Fact]
    public void Time_from_a_provider_is_no_effect() => Assert.Empty(EffectsOf(typeof(WithProvider)));

    private static IEnumerable<string> EffectsOf(Type type) =>
        Code.References.Where(each => each.User == type.FullName && Effects.Include(each)).Select(each => each.Used);
}

internal abstract class WithEffects
{
    public static Func<DateTime> InLambda => () => DateTime.UtcNow;

    public static Func<Task> InAsyncLambda => async () => await Task.Delay(1);

    public static IEnumerable<long> InIterator()
    {
        yield return Stopwatch.GetTimestamp();
    }

    public static async IAsyncEnumerable<long> InAsyncIterator()
    {
        await Task.Yield();
        yield return Environment.TickCount64;
    }

    public static async Task<DateTimeOffset> InAsyncMethod(Task task)
    {
        try
        {
            await task.WaitAsync(TimeSpan.Zero);
        }
        catch (DirectoryNotFoundException)
        {
            // Only the clause names the type.
        }

        return DateTimeOffset.Now;
    }

    public static Task<bool> InLocalFunction(string path)
    {
        return ExistsAsync();

        async Task<bool> ExistsAsync() => await Task.Run(() => File.Exists(path));
    }

    public static object InTypeArgument() => new List<System.Net.Sockets.Socket[]>();

    public abstract Task<List<HttpClient>> InSignature();

    internal static class Nested
    {
        public static readonly TimeProvider InInitializer = TimeProvider.System;
    }
}

internal static class WithProvider
{
    public static async Task WaitAsync(TimeProvider time, ITimer timer)
    {
        using var limit = new CancellationTokenSource(TimeSpan.Zero, time);
        timer.Change(TimeSpan.Zero, Timeout.InfiniteTimeSpan);
        await Task.Delay(time.GetElapsedTime(time.GetTimestamp()), time, limit.Token);
    }
}
