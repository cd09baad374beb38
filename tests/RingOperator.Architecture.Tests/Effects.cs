using System.Text.RegularExpressions;

namespace RingOperator.Architecture.Tests;

/// <summary>The ways to the network, the disk and the machine's clock, as patterns for <see cref="Reference.Used"/>.</summary>
internal static class Effects
{
    private static readonly string[] Network = [@"(System\.Net|Microsoft\.AspNetCore|Grpc|StackExchange\.Redis|k8s)\b"];

    private static readonly string[] Disk =
    [
        @"System\.IO\.(File|Directory|Drive|Path\b|RandomAccess|MemoryMappedFiles)",
        @"System\.IO\.Stream(Reader|Writer)::\.ctor\(System\.String",
    ];

    private static readonly string[] Clock =
    [
        @"System\.DateTime(Offset)?::get_(Now|UtcNow|Today)\(",
        @"System\.(Diagnostics\.Stopwatch|TimeProvider::get_System|Environment::get_TickCount|Timers|Threading\.Timer\b)",

        // A wait with a time limit and no TimeProvider. An ITimer has the clock of the provider that made it.
        @"System\.Threading\.(?!ITimer::).*\((?!.*TimeProvider).*System\.TimeSpan",
        @"System\.Threading\..*(::(Delay|Sleep|CancelAfter|Wait\w*)|CancellationTokenSource::\.ctor)\(System\.Int32",
    ];

    private static readonly Regex Any = new($"^({string.Join('|', [.. Network, .. Disk, .. Clock])})");

    public static bool Include(Reference reference) => Any.IsMatch(reference.Used);
}
