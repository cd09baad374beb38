namespace RingOperator.Controller.Kubernetes;

/// <summary>The latest known view of each object of one kind. No object ever goes back to an earlier version.</summary>
/// <param name="indexKeys">The keys under which <see cref="Find"/> gives an object.</param>
internal sealed class ObjectCache<T>(Func<T, string[]>? indexKeys = null)
    where T : ObjectView
{
    private readonly Lock _lock = new();
    private readonly Dictionary<ObjectKey, T> _objects = [];
    private readonly Dictionary<string, HashSet<ObjectKey>> _index = [];

    /// <summary>How far each watch has come, by its namespace; the empty one covers all.</summary>
    private readonly Dictionary<string, string> _watched = [];

    /// <summary>Objects that came from <see cref="Offer"/>, and that their watch has yet to catch up with.</summary>
    private readonly HashSet<ObjectKey> _ahead = [];

    /// <summary>The view before and after, null if there is none. Not raised when only the version changed.</summary>
    public event Action<T?, T?>? Changed;

    public T? Get(ObjectKey key)
    {
        lock (_lock)
        {
            return _objects.GetValueOrDefault(key);
        }
    }

    public List<T> All()
    {
        lock (_lock)
        {
            return [.. _objects.Values];
        }
    }

    /// <summary>The objects under any of these index keys, as of one instant.</summary>
    public List<T> Find(params IEnumerable<string> keys)
    {
        lock (_lock)
        {
            return [.. keys.SelectMany(key => _index.GetValueOrDefault(key) ?? []).Select(key => _objects[key])];
        }
    }

    /// <summary>Takes in the answer to a write or a live read, so that nobody reads an earlier version after it.</summary>
    public T Offer(T view)
    {
        var (key, version) = (view.Meta.Key, view.Meta.Version);
        Change(changes =>
        {
            var watched = _watched.GetValueOrDefault(key.Namespace) ?? _watched.GetValueOrDefault("");
            if (ObjectMeta.IsLater(version, watched) && !IsAhead(key, version))
            {
                _ahead.Add(key);
                changes.Add(Set(key, view));
            }
        });
        return view;
    }

    /// <summary>Takes in listed objects that it lacks. The list must be no older than the watch's version.</summary>
    public void FillIn(List<T> views, string watched) => Change(changes =>
    {
        foreach (var view in views.Where(view => !_objects.ContainsKey(view.Meta.Key)))
        {
            if (ObjectMeta.IsLater(view.Meta.Version, watched))
            {
                _ahead.Add(view.Meta.Key);
            }

            changes.Add(Set(view.Meta.Key, view));
        }
    });

    /// <summary>Takes in a watch event; a null view is a deletion.</summary>
    public void Apply(string scope, string version, ObjectKey key, T? view) => Change(changes =>
    {
        _watched[scope] = version;
        if (!IsAhead(key, version))
        {
            _ahead.Remove(key);
            changes.Add(Set(key, view));
        }
    });

    /// <summary>Call before a list is asked for: the list will include all that was offered until now.</summary>
    public Action<string, Dictionary<ObjectKey, T?>> BeginList(string scope)
    {
        bool InScope(ObjectKey key) => scope is "" || key.Namespace == scope;
        Dictionary<ObjectKey, T> earlier;
        lock (_lock)
        {
            earlier = _ahead.Where(InScope).ToDictionary(key => key, key => _objects[key]);
        }

        // Whatever the list lacks was deleted while nobody watched. Versions alone cannot decide: a restored etcd lowers them.
        return (version, listed) => Change(changes =>
        {
            _watched[scope] = version;
            _ahead.RemoveWhere(key => ReferenceEquals(earlier.GetValueOrDefault(key), _objects[key]));
            foreach (var key in _objects.Keys.Where(InScope).Union(listed.Keys).Where(key => !IsAhead(key, version)).ToList())
            {
                _ahead.Remove(key);
                changes.Add(Set(key, listed.GetValueOrDefault(key)));
            }
        });
    }

    private bool IsAhead(ObjectKey key, string version) =>
        _ahead.Contains(key) && ObjectMeta.IsLater(_objects[key].Meta.Version, version);

    private void Change(Action<List<(T? Before, T? After)>> change)
    {
        List<(T? Before, T? After)> changes = [];
        lock (_lock)
        {
            change(changes);
        }

        foreach (var (before, after) in changes)
        {
            ObjectView? same = before is null || after is null
                ? before
                : (ObjectView)before with { Meta = before.Meta with { Version = after.Meta.Version } };
            if (same != after)
            {
                Changed?.Invoke(before, after);
            }
        }
    }

    private (T? Before, T? After) Set(ObjectKey key, T? view)
    {
        if (_objects.Remove(key, out var before))
        {
            foreach (var indexKey in indexKeys?.Invoke(before) ?? [])
            {
                if (_index[indexKey].Remove(key) && _index[indexKey].Count == 0)
                {
                    _index.Remove(indexKey);
                }
            }
        }

        if (view is not null)
        {
            _objects[key] = view;
            foreach (var indexKey in indexKeys?.Invoke(view) ?? [])
            {
                _index.TryAdd(indexKey, []);
                _index[indexKey].Add(key);
            }
        }

        return (before, view);
    }
}
