namespace RingOperator.Routing;

/// <summary>What counts as the load on a vnode.</summary>
internal enum LoadSignal
{
    /// <summary>The requests per second that its primary answers.</summary>
    Requests,

    /// <summary>The requests and streams that are open at its primary's app.</summary>
    Connections,

    /// <summary>The figure that the app gives for its slots.</summary>
    App,
}
