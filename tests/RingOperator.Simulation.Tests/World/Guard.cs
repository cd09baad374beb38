namespace RingOperator.Simulation.Tests;

/// <summary>The admission webhook, and those who evict pods through it.</summary>
internal sealed class Guard(World world)
{
    private static readonly TimeSpan Retry = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan Refresh = TimeSpan.FromSeconds(10);

    /// <summary>How many evictions are still being tried.</summary>
    public int Evicting { get; private set; }

    /// <summary>Tries again and again, as <c>kubectl drain</c> does.</summary>
    public void Evict(SimPod pod, int attempts = int.MaxValue)
    {
        var done = !world.Pods.Contains(pod) || (!world.Api.Down && TryRemove(pod, Remover.Eviction));
        if (!done && attempts > 1)
        {
            Evicting++;
            world.Scheduler.After(Retry, () =>
            {
                Evicting--;
                Evict(pod, attempts - 1);
            });
        }
    }

    /// <summary>Deletes the pod if it may go, and otherwise notes the request on it.</summary>
    public bool TryRemove(SimPod pod, Remover by)
    {
        var (status, now) = (pod.Status, world.Scheduler.Now);
        if (status.Terminating)
        {
            return true;
        }

        var outside = !status.Ready && !(world.Api.Table?.IndexOf(pod.Name) >= 0);
        if (!world.Spec.IsGuarded || outside || status.RemovalGranted)
        {
            world.Trace($"{pod.Name} is {(by == Remover.Eviction ? "evicted" : "deleted by its controller")}");
            world.Invariants.CheckRemoval(pod);
            pod.Delete();
            return true;
        }

        if (status.Removal is not { } last || last.By != by || now - last.At >= Refresh)
        {
            pod.Edit(_ => status with { Removal = new(by, status.Removal?.Since ?? now, now) });
        }

        return false;
    }
}
