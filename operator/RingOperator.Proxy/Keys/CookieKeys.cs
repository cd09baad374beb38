using Microsoft.AspNetCore.Http;

namespace RingOperator.Proxy.Keys;

internal sealed record CookieKey(string Name) : KeySource
{
    public override byte[]? Find(in KeyContext request) =>
        KeyText.FindPair(string.Join(';', request.Headers.Cookie.ToArray()), ';', Name, form: false);

    public override string ToString() => $"the cookie {Name}";
}

/// <summary>A cookie that the sidecar gives to each client that has none, so that its session stays with one member.</summary>
internal sealed record IssuedCookieKey(string Name) : KeySource
{
    public static bool IsName(string name) =>
        name is not "" && name.All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '-' or '_' or '.');

    /// <summary>
    /// Of several, the first counts. No app goes by this cookie, and a browser that has two could not get past a refusal.
    /// </summary>
    public override byte[]? Find(in KeyContext request)
    {
        var cookies = string.Join(';', request.Headers.Cookie.ToArray()).AsSpan();
        foreach (var cookie in cookies.Split(';'))
        {
            if (KeyText.FindPair(cookies[cookie], ';', Name, form: false) is { } key)
            {
                return key;
            }
        }

        return null;
    }

    /// <summary>Adds the cookie to the request, for the next sidecar to find, and has the answer set it.</summary>
    public void Issue(HttpContext context, string key)
    {
        var (headers, cookie) = (context.Request.Headers, $"{Name}={key}");
        headers.Cookie = string.Join("; ", [.. headers.Cookie, cookie]);

        // A browser sends a cookie to a page that another site embeds only with SameSite=None, which it takes only over TLS.
        var scope = CameOverTls(headers) ? "Secure; SameSite=None" : "SameSite=Lax";
        context.Response.OnStarting(() =>
        {
            context.Response.Headers.Append("Set-Cookie", $"{cookie}; Path=/; HttpOnly; {scope}");
            return Task.CompletedTask;
        });
    }

    public override string ToString() => $"the cookie {Name}";

    private static bool CameOverTls(IHeaderDictionary headers) =>
        headers["X-Forwarded-Proto"].ToString().Split(',')[0].Trim().ToUpperInvariant() is "HTTPS" or "WSS";
}
