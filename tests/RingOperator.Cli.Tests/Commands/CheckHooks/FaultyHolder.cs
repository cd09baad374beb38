using System.Collections.Concurrent;
using System.Globalization;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using RingOperator.Routing;

namespace RingOperator.Cli.Tests;

public enum HolderFault
{
    None,
    SaysNotYetOnce,
    UnheldIsNotFound,
    UnheldIsBusy,
    NoAcquire,
    RefusesSecondAcquire,
    AlwaysBusy,
    FailsSecondRelease,
    WantsHigherEpoch,
    ReleasesWholeRangesOnly,
    RefusesOverlap,
    RefusesForce,
    IgnoresForce,
    OneCallAtATime,
    NewIdAfterRelease,
    NoKeyApi,
    NeverSaves,
    NeverSavesOrForgets,
    SavesWholeRangesOnly,
    SameIdEverywhere,
    NeverForgets,
    NoFence,
    LoadIsAnObject,
}

/// <summary>An app for the driver External with at most one fault. It keeps keys in memory until a release.</summary>
/// <param name="database">Shared with its other processes.</param>
internal sealed class FaultyHolder(HolderFault fault, ConcurrentDictionary<string, (long Epoch, string Value)> database)
    : IAsyncDisposable
{
    private readonly Lock _lock = new();
    private readonly Dictionary<int, long> _held = [];
    private readonly Dictionary<int, long> _released = [];
    private readonly HashSet<SlotRange> _acquired = [];
    private readonly HashSet<SlotRange> _asked = [];
    private readonly Dictionary<string, (int Slot, string Value)> _loaded = [];
    private readonly WebApplication _server = NewServer();
    private string _instance = fault == HolderFault.SameIdEverywhere ? "app" : $"{Guid.NewGuid()}";
    private int _calls;

    public Uri Url => new(_server.Urls.Single());

    public ConcurrentBag<string> Methods { get; } = [];

    public int SlotsHeld => _held.Count;

    public async Task<FaultyHolder> StartAsync()
    {
        _server.Run(async context =>
        {
            var body = await new StreamReader(context.Request.Body).ReadToEndAsync();
            Methods.Add(context.Request.Method);
            Interlocked.Increment(ref _calls);
            await Task.Delay(fault == HolderFault.OneCallAtATime && context.Request.Method == "POST" ? 100 : 0);
            (context.Response.StatusCode, var text) = Answer(context.Request, body);
            Interlocked.Decrement(ref _calls);
            await context.Response.WriteAsync(text);
        });
        await _server.StartAsync();
        return this;
    }

    public ValueTask DisposeAsync() => _server.DisposeAsync();

    private static WebApplication NewServer()
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        return builder.Build();
    }

    private static int Number(string? text) => int.Parse(text ?? "0", CultureInfo.InvariantCulture);

    private (int, string) Answer(HttpRequest request, string body)
    {
        var slots = new SlotRange(Number(request.Query["first"]), Number(request.Query["last"]));
        var (slot, epoch) = (Number(request.Headers["Ring-Slot"]), Number(request.Headers["Ring-Epoch"]));
        lock (_lock)
        {
            switch (request.Method, request.Path.Value!.Split('/')[^1])
            {
                case ("GET", "instance"):
                    return (200, _instance);
                case ("GET", "load"):
                    return (200, fault == HolderFault.LoadIsAnObject ? "{}" : """[{"first":0,"last":9,"load":1}]""");
                case ("POST", "acquire") when fault != HolderFault.NoAcquire:
                    return (Acquire(slots, Number(request.Query["epoch"])), "");
                case ("POST", "release"):
                    return (Release(slots, request.Query["force"] == "true"), "");
                case ("PUT", var key) when fault != HolderFault.NoKeyApi && _held.GetValueOrDefault(slot, -1) == epoch:
                    _loaded[key] = (slot, body);
                    return (200, "");
                case ("GET", var key) when _held.ContainsKey(slot):
                    return (200, _loaded.GetValueOrDefault(key).Value ?? database.GetValueOrDefault(key).Value ?? "");
                default:
                    return (404, "");
            }
        }
    }

    private int Acquire(SlotRange slots, long epoch)
    {
        var all = Enumerable.Range(slots.First, slots.Count).ToList();
        var held = all.Count(_held.ContainsKey);
        if ((fault == HolderFault.RefusesSecondAcquire && held == all.Count)
            || (fault == HolderFault.RefusesOverlap && held > 0 && held < all.Count)
            || (fault == HolderFault.WantsHigherEpoch && _released.GetValueOrDefault(slots.First) >= epoch)
            || (fault == HolderFault.OneCallAtATime && _calls > 1))
        {
            return 500;
        }

        all.ForEach(slot => _held[slot] = epoch);
        _acquired.Add(slots);
        return 200;
    }

    private int Release(SlotRange slots, bool force)
    {
        var held = _held.Where(slot => slots.Contains(slot.Key)).ToList();
        int? refusal = fault switch
        {
            HolderFault.UnheldIsNotFound when held is [] => 404,
            HolderFault.UnheldIsBusy when held is [] => 409,
            HolderFault.FailsSecondRelease when held is [] && _released.ContainsKey(slots.First) => 500,
            _ when held is [] => 200,
            HolderFault.AlwaysBusy => 409,
            HolderFault.SaysNotYetOnce when !force && _asked.Add(slots) => 409,
            HolderFault.IgnoresForce when force => 409,
            HolderFault.RefusesForce when force => 400,
            HolderFault.ReleasesWholeRangesOnly when !_acquired.Contains(slots) => 500,
            _ => null,
        };
        if (refusal is { } status)
        {
            return status;
        }

        _loaded.Where(key => slots.Contains(key.Value.Slot)).ToList().ForEach(key => Unload(key.Key, slots));
        held.ForEach(slot => _released[slot.Key] = slot.Value);
        held.ForEach(slot => _held.Remove(slot.Key));
        _instance += fault == HolderFault.NewIdAfterRelease ? "+" : "";
        return 200;
    }

    private void Unload(string key, SlotRange slots)
    {
        var (slot, value) = _loaded[key];
        var saves = fault switch
        {
            HolderFault.NeverSaves or HolderFault.NeverSavesOrForgets => false,
            HolderFault.SavesWholeRangesOnly => _acquired.Contains(slots),
            HolderFault.NoFence => true,
            _ => database.GetValueOrDefault(key).Epoch <= _held[slot],
        };
        if (saves)
        {
            database[key] = (_held[slot], value);
        }

        if (fault is not (HolderFault.NeverForgets or HolderFault.NeverSavesOrForgets))
        {
            _loaded.Remove(key);
        }
    }
}
