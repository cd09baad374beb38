namespace RingOperator.Simulation.Tests;

internal enum Verb
{
    Read,
    Write,
    Delete,
}

/// <summary>
/// Requests, from a client that never retries through the real gate to an app that replicates like the example store.
/// </summary>
internal sealed class Clients(World world)
{
    private long _sequence;

    public int Pending { get; private set; }

    public int Failed { get; private set; }

    /// <summary>Sends requests to any pod that a client could reach, for as long as the condition holds.</summary>
    public void Run(Func<bool> goesOn, Func<int> slot)
    {
        // A Service is slow to notice a pod's end, and a client next to an isolated pod still reaches that.
        var noticed = world.Scheduler.Elapsed - TimeSpan.FromMilliseconds(800);
        var entries = world.Pods.FindAll(
            pod => pod.Sidecar is { } sidecar && !(sidecar.StoppedAt < noticed) && (pod.Status.Ready || pod.Isolated));
        if (entries.Count > 0 && Pending < 8)
        {
            var verb = world.Random.GetItems([Verb.Read, Verb.Read, Verb.Write, Verb.Write, Verb.Write, Verb.Delete], 1)[0];
            Send(entries[world.Random.Next(entries.Count)], slot(), verb);
        }

        if (goesOn())
        {
            world.Scheduler.After(world.Setup.Steady ? World.Tick : world.Delay(800), () => Run(goesOn, slot));
        }
    }

    /// <summary>Uses a slot's register. The callback gets the result, or null if the request failed.</summary>
    public void Send(SimPod via, int slot, Verb verb, Action<string?>? done = null)
    {
        var sidecar = via.Sidecar!;
        var reset = () => Finish(null);
        Pending++;
        sidecar.Traffic.NoteArrival(fromClient: true);
        sidecar.Connections.Add(reset);
        sidecar.Process.Start(async () =>
        {
            string? result = null;
            try
            {
                await sidecar.Traffic.RunClientRequestAsync(
                    async at => result = await RouteAsync(at, slot, verb, hops: 0, senderGeneration: 0), sidecar);
            }
            catch (Exception error) when (error is HandoffException or RefusedException)
            {
                world.Trace($"a request for slot {slot} through {via.Name} fails: {error.Message}");
            }

            sidecar.Connections.Remove(reset);
            Finish(result);
        });

        void Finish(string? result)
        {
            Pending--;
            Failed += result is null ? 1 : 0;
            done?.Invoke(result);
        }
    }

    private async Task<string> RouteAsync(SimSidecar at, int slot, Verb verb, int hops, long senderGeneration)
    {
        var deadline = world.Scheduler.Elapsed + SimSidecar.Limits.HoldTimeout;
        while (at.Local.View.Table is not null
            && hops <= Request.MaxHops
            && deadline - world.Scheduler.Elapsed is { Ticks: > 0 } patience)
        {
            using var admission = await at.Gate.EnterAsync(new(slot, senderGeneration), patience, default);
            var view = admission.View;
            try
            {
                switch (admission.Verdict)
                {
                    case Verdict.Serve when at.Pod.App is { } app && app == view.Journal.App:
                        return await ServeAsync(at, admission, verb);
                    case Verdict.Forward:
                        return await world.Network.CallAsync(
                            at, view.Table!.Members[view.Ownership(slot).Owners[0]], repeatable: false,
                            peer => RouteAsync(peer, slot, verb, hops + 1, view.Generation), default);
                }
            }
            catch (RefusedException)
            {
                // Not sent, so it is safe to look again.
            }

            if (admission.Verdict == Verdict.Refuse)
            {
                throw new RefusedException($"{at.Pod.Name} is shutting down.");
            }

            await at.Local.ChangedAsync(view, TimeSpan.FromMilliseconds(admission.Verdict == Verdict.Serve ? 100 : 500), default);
        }

        throw new HandoffException("No owner took it in time.");
    }

    private async Task<string> ServeAsync(SimSidecar at, Admission admission, Verb verb)
    {
        var (pod, view, slot) = (at.Pod, admission.View, admission.Request.Slot);
        var (owners, epoch) = view.Ownership(slot);
        var floor = world.Invariants.Begin(pod, slot, epoch);
        await WorkAsync(at, view);
        var value = verb == Verb.Read ? pod.Disk.Writes[slot] : new(epoch, ++_sequence, verb == Verb.Delete);
        if (verb != Verb.Read && pod.Volume.Full)
        {
            throw new HandoffException($"{pod.Name}'s volume is full.");
        }


        // A read writes back what it found, so that nothing a client has seen can vanish with this member.
        foreach (var replica in value is null ? [] : owners[1..].Select(owner => view.Table!.Members[owner].Name))
        {
            if (!await at.Replication.WriteAsync(
                replica, slot, epoch, (member, generation) => ReplicateAsync(at, member, generation), default))
            {
                throw new HandoffException($"The write did not reach {replica}.");
            }
        }

        await WorkAsync(at, view);
        if (pod.Workspace is { } app)
        {
            StartJob(app, slot, epoch, verb);
        }

        if (value is { } kept)
        {
            pod.Disk.Apply(slot, kept);
        }

        world.Invariants.End(pod, slot, epoch, floor, value);
        return $"{(value is { Deletes: false } result ? $"value {result.Sequence}" : "nothing")} at {pod.Name}, epoch {epoch}";

        async Task<bool> ReplicateAsync(SimSidecar from, Member to, long generation)
        {
            try
            {
                world.Invariants.NoteReplication(slot);
                return await world.Network.CallAsync(from, to, repeatable: true, async peer =>
                {
                    using var entry =
                        await peer.Replication.AdmitAsync(new(slot, generation, Role.Replica, epoch), from.Pod.Name, default);
                    if (entry.Verdict == Verdict.Serve)
                    {
                        await WorkAsync(peer, entry.View);
                        var disk = peer.Pod.Volume.Full ? throw new HandoffException("It is full.") : peer.Pod.Disk;
                        disk.Apply(slot, value!.Value);
                    }

                    return entry.Verdict is Verdict.Serve or Verdict.Excuse;
                }, default);
            }
            catch (Exception error) when (error is HandoffException or RefusedException)
            {
                return false;
            }
        }
    }

    private void StartJob(Workspace app, int slot, long epoch, Verb verb)
    {
        if (app.Epochs[slot] != epoch)
        {
            throw new HandoffException($"Slot {slot} was released while the request ran.");
        }

        if (verb == Verb.Write && world.Scheduler.Elapsed >= app.AskedUntil[slot])
        {
            app.BusyUntil[slot] = world.Scheduler.Elapsed + world.About(world.Setup.JobTime);
        }
    }

    /// <summary>The app takes its time, and may die in it.</summary>
    private async Task WorkAsync(SimSidecar at, View admitted)
    {
        await at.Process.SleepAsync(world.Delay(world.Chance(world.FaultRate) ? 5000 : 100));
        if (at.Pod.App is null || at.Pod.App != admitted.Journal.App)
        {
            throw new HandoffException($"{at.Pod.Name}'s app has gone.");
        }
    }
}
