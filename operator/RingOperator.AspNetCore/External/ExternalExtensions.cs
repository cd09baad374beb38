using System.Diagnostics.CodeAnalysis;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Logging;

namespace RingOperator.AspNetCore;

/// <summary>Puts an app on a ring with the driver External.</summary>
public static class ExternalExtensions
{
    /// <summary>
    /// Adds <see cref="SlotJobs"/>, and <typeparamref name="THooks"/> as a singleton unless it is a service already.
    /// When the host stops, all slots are released by force.
    /// </summary>
    /// <exception cref="InvalidOperationException">It was called before.</exception>
    public static IServiceCollection AddExternalHooks<
        [DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicConstructors)] THooks>(this IServiceCollection services)
        where THooks : class, IExternalHooks
    {
        if (services.Any(service => service.ServiceType == typeof(SlotHolder)))
        {
            throw new InvalidOperationException("An app has one set of hooks, and they were added before.");
        }

        services.TryAddSingleton<THooks>();
        return services.AddLogging()
            .AddSingleton(parts => new SlotJobs(TimeOf(parts), LogOf(parts)))
            .AddSingleton(parts => new SlotHolder(
                parts.GetRequiredService<THooks>(), parts.GetRequiredService<SlotJobs>(), TimeOf(parts), LogOf(parts)))
            .AddSingleton(parts => new ExternalEndpoints(
                parts.GetRequiredService<THooks>(), parts.GetRequiredService<SlotHolder>(), new(LogOf(parts))))
            .AddHostedService<ReleaseOnStop>();
    }

    /// <summary>
    /// Maps the hooks under <c>/_ring</c>. They answer only on loopback, and need no authorization there.
    /// Call it on the app itself, not on a group with a prefix.
    /// </summary>
    /// <exception cref="InvalidOperationException"><see cref="AddExternalHooks"/> was not called.</exception>
    public static IEndpointConventionBuilder MapExternalHooks(this IEndpointRouteBuilder routes)
    {
        var endpoints = routes.ServiceProvider.GetService<ExternalEndpoints>()
            ?? throw new InvalidOperationException($"Add the hooks first, with services.{nameof(AddExternalHooks)}<THooks>().");
        var group = routes.MapGroup("/_ring");
        endpoints.Map(group);
        return group.AllowAnonymous().ExcludeFromDescription();
    }

    private static TimeProvider TimeOf(IServiceProvider parts) => parts.GetService<TimeProvider>() ?? TimeProvider.System;

    private static ILogger LogOf(IServiceProvider parts) => parts.GetRequiredService<ILogger<IExternalHooks>>();
}
