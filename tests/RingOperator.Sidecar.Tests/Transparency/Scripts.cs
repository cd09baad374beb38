using RingOperator.Proxy.Messages;

namespace RingOperator.Sidecar.Tests.Transparency;

/// <summary>Cases from RFC 9110 and 9112. Each must play the same with sidecars as without, or say how it differs.</summary>
internal static class Scripts
{
    private const string Get = "GET /a HTTP/1.1\r\nHost: a\r\n";
    private const string Put = "PUT /a HTTP/1.1\r\nHost: a\r\n";
    private const string Ok = "HTTP/1.1 200 OK\r\n";
    private const string Hello = "Content-Length: 5\r\n\r\nhello";
    private const string Empty = "Content-Length: 0\r\n\r\n";
    private const string Chunked = "Transfer-Encoding: chunked\r\n\r\n";
    private const string Expects = Put + "Expect: 100-continue\r\n";
    private const string Continue = "HTTP/1.1 100 Continue\r\n\r\n";
    private const string Forbidden = "HTTP/1.1 403 Forbidden\r\n";

    /// <summary>Every byte, and more of them than any buffer on the way holds.</summary>
    private static readonly string Large =
        string.Concat(Enumerable.Range(0, 3_000_017).Select(at => (char)(at * 7 % 251 + at % 5)));

    public static IReadOnlyList<Script> All { get; } =
    [
        .. RequestLines(), .. RequestHeaders(), .. RequestBodies(), .. Expectations(), .. EarlyAnswers(), .. StatusLines(),
        .. AnswerHeaders(), .. AnswerBodies(), .. Upgrades(), .. Limits(), .. RefusedRequests(), .. RefusedAnswers(),
    ];

    /// <summary>It shows each of the general differences.</summary>
    public static Script Plain => Exchange("", Get + "x-b: 1\r\nConnection: keep-alive\r\naccept: */*\r\n\r\n", Ok + Hello);

    private static IEnumerable<Script> RequestLines() =>
    [
        .. "GET HEAD POST PUT PATCH DELETE OPTIONS TRACE PROPFIND M-SEARCH get".Split(' ').Select(method =>
            Exchange($"{method} without a body", $"{method} /a HTTP/1.1\r\nHost: a\r\n\r\n", Ok + Empty)),
        .. @"/ //a//b/ /a/../b/./c /%2e%2E/%2f%5C%7e /a%zz% /a?  /a?b=%20+c&&d?/ /a;b=c/:@!$'()*, /[a]|{b}^`""<>\ /a#b /%ff%C3"
            .Split(' ', StringSplitOptions.RemoveEmptyEntries)
            .Select(target => Request($"the target {target}", $"GET {target} HTTP/1.1\r\nHost: a\r\n\r\n")),
        Request("OPTIONS *", "OPTIONS * HTTP/1.1\r\nHost: a\r\n\r\n"),
        Request("a whole URL", "GET http://a//b/../c%2F%25?e=%41 HTTP/1.1\r\nHost: a\r\n\r\n").Shows(
            "A whole URL", "- app: GET http://a//b/../c%2F%25?e=%41 HTTP/1.1", "+ app: GET //c%2F%25?e=%41 HTTP/1.1"),
        Request("a whole URL with no path and another host", "GET http://b:81?c/d HTTP/1.1\r\nHost: a\r\n\r\n").Shows(
            "A whole URL",
            "- app: GET http://b:81?c/d HTTP/1.1", "- app: host: a", "+ app: GET /?c/d HTTP/1.1", "+ app: host: b:81"),
        Request("HTTP/1.0 without a host", "GET /a HTTP/1.0\r\n\r\n"),
        Request("HTTP/1.0 with a body, kept alive", "PUT /a HTTP/1.0\r\nConnection: keep-alive\r\n" + Hello),
        new Script("HTTP/1.0, answered until the close")
            .ClientSends("GET /a HTTP/1.0\r\n\r\n").AppReads().AppSends(Ok + "\r\nhello").AppCloses().ClientReads(),
        new Script("two requests in one packet")
            .ClientSends(Put + Hello + "GET /b HTTP/1.1\r\nHost: a\r\n\r\n")
            .AppReads().AppSends(Ok + Hello).ClientReads().AppReads().AppSends(Forbidden + Empty).ClientReads(),
    ];

    private static IEnumerable<Script> RequestHeaders() =>
    [
        .. "Shop.Example.:8080 [::1]:80 a_b a:80 ".Split(' ').Select(host =>
            Request($"the host '{host}'", $"GET /a HTTP/1.1\r\nHost: {host}\r\n\r\n")),
        Request("repeated headers",
            Get + "X-A: 2\r\nAccept: b\r\nx-a: 1\r\nAccept: a\r\nX-A: 2\r\nUser-Agent: c\r\nUser-Agent: d\r\n\r\n"),
        Request("repeated cookies", Get + "Cookie: b=1;a=2\r\nCookie: c=\"3\"\r\n\r\n"),
        Request("empty headers", Get + "X-A:\r\nAccept:\r\nX-B:\r\nX-B: 1\r\nX-B: \r\nCookie:\r\n\r\n"),
        Request("bytes beyond ASCII in a request", Get + "X-A: caf\u00c3\u00a9\r\nUser-Agent: \u00ff\u0085\u00a0\r\n\r\n"),
        Request("blanks and controls in a value", Get + "X-A: \t a \t b\u0001\u007f \t\r\n\r\n"),
        Request("every character of a name", Get + "!#$%&'*+-.^_`|~09azAZ: 1\r\n\r\n"),
        Request("values that a parser would tidy up",
            Get + "Accept: a/b;q=1.0 ,c\r\nIf-Modified-Since: never\r\nRange: bytes=1 - 2\r\n\r\n"),
        Request("a body's headers without a body", Get + "Content-Type: a/b\r\nContent-Encoding: gzip\r\nExpires: 0\r\n\r\n"),
        Request("trace headers", Get + "traceparent: nonsense\r\ntracestate: a=b\r\nbaggage: c=d\r\nRequest-Id: |e\r\n\r\n"),
        Request("other proxies' headers",
            Get + "Via: 1.1 b\r\nForwarded: for=c\r\nX-Forwarded-For: 192.0.2.1\r\nMax-Forwards: 0\r\n"
            + "X-Forwarded-Proto: https\r\nX-Forwarded-Host: d\r\nProxy-Authorization: e\r\nAlt-Used: f\r\n\r\n"),
        Request("two lists of addresses", Get + "X-Forwarded-For: b\r\nX-Forwarded-For: c\r\n\r\n").Shows(
            "The client's address", "- app: x-forwarded-for: b", "- app: x-forwarded-for: c", "+ app: x-forwarded-for: b, c"),
        Request("a request's header that Connection names", Get + "Connection: X-A\r\nX-A: 1\r\nKeep-Alive: timeout=5\r\n\r\n"),
        Request("Connection: close from the client", Get + "Connection: close\r\n\r\n"),
        Request("TE: trailers", Get + "TE: trailers\r\n\r\n"),
        Request("TE with a coding", Get + "TE: gzip, trailers\r\n\r\n")
            .Shows("Framing", "- app: te: gzip, trailers", "+ app: te: trailers"),
        Request("a client's Ring- headers", Put + "Ring-A: 1\r\nRingo: 2\r\n" + Chunked + "0\r\nring_slot: 3\r\n\r\n")
            .Shows("The ring's headers", "- app: ring-a: 1", "- app: trailer ring_slot: 3"),
        Request("bare line feeds in a request", "GET /a HTTP/1.1\nHost: a\nX-A: 1\n\n"),
    ];

    private static IEnumerable<Script> RequestBodies() =>
    [
        Request("a length of zero", Get + Empty),
        Request("GET with a body", Get + Hello),
        Request("a large upload", Put + $"Content-Length: {Large.Length}\r\n\r\n{Large}"),
        Request("a large upload in chunks", Put + Chunked + Chunk(Large) + Chunk("a") + "0\r\n\r\n"),
        Request("an empty upload in chunks", Put + Chunked + "0\r\n\r\n"),
        Request("a request's chunk extensions", Put + Chunked + "005;a=b\r\nhello\r\n0;c\r\n\r\n"),
        Request("a request's trailers",
            Put + "Trailer: X-Sum\r\n" + Chunked + Chunk("a") + "0\r\nX-Sum: 1\r\nX-Sum: \u00e9\r\n\r\n"),
        Request("chunks beside a length", Put + "Content-Length: 1\r\n" + Chunked + Chunk("hello") + "0\r\n\r\n")
            .Shows("Framing", "- app: content-length: 1", "+ app: x-content-length: 1"),
        new Script("an upload arrives as it is sent")
            .ClientSends(Put + Chunked).AppReadsHead().ClientSends(Chunk("one")).AppSees("one")
            .ClientSends(Chunk("two") + "0\r\n\r\n").AppReadsBody().AppSends(Ok + Empty).ClientReads(),
        .. new[] { "Content-Length: 9\r\n\r\nhalf", Chunked + Chunk("half") }.Select(part =>
            new Script($"an upload that breaks off, with {part.Split(':')[0]}")
                .ClientSends(Put + part).AppSees("half").ClientCloses().AppReads()),
        new Script("a client that goes while it waits").ClientSends(Get + "\r\n").AppReads().ClientCloses().AppReadsToEnd(),
        new Script("a client that closes only its sending side")
            .ClientSends(Get + "\r\n").AppReads().ClientEndsOutput().AppReadsToEnd()
            .AppSends(Ok + "\r\n").AppCloses().ClientReads()
            .Shows("Half-closed connections", "- client: HTTP/1.1 200 OK", "+ client: broken off"),
    ];

    private static IEnumerable<Script> Expectations() =>
    [
        new Script("an upload that the app invites")
            .ClientSends(Expects + "Content-Length: 5\r\n\r\n").AppReadsHead().AppSends(Continue).ClientReads()
            .ClientSends("hello").AppReadsBody().AppSends(Ok + Empty).ClientReads(),
        .. new[] { "Content-Length: 5000\r\n\r\n", "Content-Length: 5000000\r\n\r\n", Chunked }.Select(framing =>
            new Script($"an upload that the app refuses, with {framing.Trim()}")
                .ClientSends(Expects + framing).AppReadsHead().AppSends(Forbidden + Hello).ClientReads()),
        new Script("an upload that the app invites and then refuses")
            .ClientSends(Expects + Chunked).AppReadsHead().AppSends(Continue + Forbidden + Empty).ClientReads().ClientReads(),
        new Script("an upload that the app needs no more")
            .ClientSends(Expects + Chunked).AppReadsHead().AppSends(Ok + Empty).ClientReads(),
        new Script("a client that tires of waiting to be invited")
            .ClientSends(Expects + "Content-Length: 5\r\n\r\n").AppReadsHead()
            .ClientSends("hello").AppReadsBody().AppSends(Ok + Empty).ClientReads(),
        Request("a client that does not wait to be invited", Expects + Hello),
        Request("an expectation without a body", Expects + Empty),
        Exchange("another expectation", Put + "Expect: more\r\n" + Hello, "HTTP/1.1 417 Expectation Failed\r\n" + Empty),
        new Script("interim answers")
            .ClientSends(Get + "\r\n").AppReads()
            .AppSends("HTTP/1.1 103 Early Hints\r\nLink: </a>\r\nLink: </b>\r\n\r\n").ClientReads()
            .AppSends("HTTP/1.1 102 Processing\r\n\r\n" + Continue + "HTTP/1.1 199 \r\n\r\n" + Ok + Hello)
            .ClientReads().ClientReads().ClientReads().ClientReads(),
    ];

    private static IEnumerable<Script> EarlyAnswers() =>
    [
        new Script("an answer before the upload, which the app still reads")
            .ClientSends(Put + "Content-Length: 6\r\n\r\none").AppReadsHead().AppSends("HTTP/1.1 202 Accepted\r\n" + Hello)
            .ClientReads().ClientSends("two").AppReadsBody(),
        new Script("an answer before the upload, which the app ignores")
            .ClientSends(Put + "Content-Length: 6\r\n\r\none").AppReadsHead().AppSends(Forbidden + Hello)
            .ClientReads().ClientSends("two"),
        new Script("a refusal of an upload that has all come").ClientSends(Put + Hello).AppSees("hello")
            .AppReadsHead().AppSends(Forbidden + Empty).ClientReads(),
        new Script("an answer and a close in the middle of an upload")
            .ClientSends(Put + $"Content-Length: {2 * Large.Length}\r\n\r\n{Large}").AppReadsHead()
            .AppSends("HTTP/1.1 413 Content Too Large\r\nConnection: close\r\n" + Hello).AppCloses().ClientReads(),
        new Script("both bodies at once")
            .ClientSends(Put + Chunked + Chunk("one")).AppReadsHead().AppSends(Ok + Chunked + Chunk("two")).ClientSees("two")
            .ClientSends(Chunk("three") + "0\r\n\r\n").AppReadsBody().AppSends(Chunk("four") + "0\r\n\r\n").ClientReads(),
    ];

    private static IEnumerable<Script> StatusLines() =>
    [
        .. "200 Fine by me|206 Partial Content|299 Odd|301 Moved|401 No|407 No|421 No|500 No|503 No|599 No|999 No".Split('|')
            .Select(status => Answer($"the status {status}", $"HTTP/1.1 {status}\r\nLocation: http://b/\r\n" + Hello)),
        Answer("no reason phrase", "HTTP/1.1 200 \r\n" + Hello)
            .Shows("The status line", "- client: HTTP/1.1 200 ", "+ client: HTTP/1.1 200 OK"),
        Answer("a reason phrase beyond ASCII", "HTTP/1.1 404 N\u00f6\r\n" + Hello)
            .Shows("The status line", "- client: HTTP/1.1 404 N\u00f6", "+ client: HTTP/1.1 404 Not Found"),
        Answer("an answer in HTTP/1.0", "HTTP/1.0 200 OK\r\n" + Hello)
            .Shows("The status line", "- client: HTTP/1.0 200 OK", "+ client: HTTP/1.1 200 OK"),
    ];

    private static IEnumerable<Script> AnswerHeaders() =>
    [
        Answer("a date and a server", Ok + $"Date: {Differences.FixedDate}\r\nServer: b/1 (c) d\r\n" + Hello),
        Answer("repeated headers in an answer",
            Ok + "Set-Cookie: b=1; Expires=Sun, 06 Nov\r\nX-A: 2\r\nset-cookie: a=2\r\nX-A: 1\r\nVary: b\r\nVary: a\r\n" + Hello),
        Answer("empty headers in an answer", Ok + "X-A:\r\nETag:\r\nX-B:\r\nX-B: 1\r\nX-B:\r\nContent-Type:\r\n" + Hello),
        Answer("bytes beyond ASCII in an answer", Ok + "Location: /caf\u00c3\u00a9\r\nX-A: \u00a0\u00ff\t\u0085\r\n" + Hello),
        Answer("headers that proxies like to strip", Ok + "Alt-Svc: h3=\":443\"\r\nStrict-Transport-Security: max-age=1\r\n"
            + "Proxy-Authenticate: Basic\r\ntraceparent: a\r\nVia: 1.1 b\r\nContent-Encoding: gzip\r\nRing-A: 1\r\n" + Hello),
        Answer("an answer's header that Connection names", Ok + "Connection: x-a\r\nX-A: 1\r\nKeep-Alive: timeout=5\r\n" + Hello)
            .Shows("Connection headers", "- client: x-a: 1"),
        Answer("Connection: close from the app", Ok + "Connection: close\r\n" + Hello),
        Answer("the sidecars' own headers in an answer", Ok + "Ring-Refused: true\r\nRing-Generation: 9\r\n" + Hello)
            .Shows("The ring's headers", "- client: ring-generation: 9", "- client: ring-refused: true"),
        Answer("bare line feeds in an answer", "HTTP/1.1 200 OK\nX-A: 1\nContent-Length: 5\n\nhello"),
        Answer("a folded header", Ok + "X-A: b\r\n\tc\r\n" + Hello)
            .Shows("Obsolete syntax", "- client: \tc: ", "- client: x-a: b", "+ client: x-a: b c"),
        Answer("a blank before a colon", Ok + "X-A : b\r\n" + Hello)
            .Shows("Obsolete syntax", "- client: x-a : b", "+ client: x-a: b"),
    ];

    private static IEnumerable<Script> AnswerBodies() =>
    [
        Answer("a large answer", Ok + $"Content-Length: {Large.Length}\r\n\r\n{Large}"),
        Answer("a large answer in chunks", Ok + Chunked + Chunk("a") + Chunk(Large) + "0\r\n\r\n"),
        Answer("an empty answer in chunks", Ok + Chunked + "0\r\n\r\n"),
        Answer("an answer's chunk extensions", Ok + Chunked + "005;a=\"b\"\r\nhello\r\n0;c\r\n\r\n"),
        Answer("an answer's trailers",
            Ok + "Trailer: X-Sum\r\n" + Chunked + Chunk("a") + "0\r\nX-Sum: 1\r\nX-Sum: \u00e9\r\n\r\n"),
        Answer("a repeated length", Ok + "Content-Length: 5\r\n" + Hello).Shows("Framing", "- client: content-length: 5"),
        new Script("an answer until the close").ClientSends(Get + "\r\n").AppReads().AppSends(Ok + "\r\nhello").AppCloses()
            .ClientReads().Shows("Framing", "+ client: transfer-encoding: chunked"),
        new Script("an answer arrives as it is sent")
            .ClientSends(Get + "\r\n").AppReads().AppSends(Ok + Chunked).ClientSees("\r\n\r\n")
            .AppSends("6\r\none").ClientSees("one").AppSends("two\r\n0\r\n\r\n").ClientReads(),
        .. new[] { "Content-Length: 9\r\n\r\nhalf", Chunked + Chunk("half") }.Select(part =>
            new Script($"an answer that breaks off, with {part.Split(':')[0]}")
                .ClientSends(Get + "\r\n").AppReads().AppSends(Ok + part).ClientSees("half").AppCloses().ClientReads()),
        new Script("an answer to HTTP/1.0 that breaks off")
            .ClientSends("GET /a HTTP/1.0\r\n\r\n").AppReads().AppSends(Ok + "\r\nhalf").ClientSees("half")
            .AppCloses(reset: true).ClientReads(),
        new Script("a client that goes in mid-answer")
            .ClientSends(Get + "\r\n").AppReads().AppSends(Ok + Chunked + Chunk("one")).ClientSees("one")
            .ClientCloses().AppReadsToEnd(),
        Exchange("HEAD with a length", "HEAD /a HTTP/1.1\r\nHost: a\r\n\r\n", Ok + "Content-Length: 5000000000\r\n\r\n"),
        Exchange("HEAD without a length", "HEAD /a HTTP/1.1\r\nHost: a\r\n\r\n", Ok + "\r\n"),
        Exchange("HEAD with chunks", "HEAD /a HTTP/1.1\r\nHost: a\r\n\r\n", Ok + Chunked)
            .Shows("Framing", "- client: transfer-encoding: chunked"),
        Answer("304 with a length", "HTTP/1.1 304 Not Modified\r\nETag: \"a\"\r\nContent-Length: 5\r\n\r\n"),
        Answer("304 without a length", "HTTP/1.1 304 Not Modified\r\n\r\n"),
        Answer("204", "HTTP/1.1 204 No Content\r\nContent-Type: a/b\r\n\r\n"),
        Answer("204 with a length of zero", "HTTP/1.1 204 No Content\r\n" + Empty)
            .Shows("204 and 205", "- client: content-length: 0"),
        Answer("204 with a body", "HTTP/1.1 204 No Content\r\n" + Hello).Shows("204 and 205", "- client: content-length: 5"),
        Answer("205", "HTTP/1.1 205 Reset Content\r\n" + Empty),
        Answer("205 with a body", "HTTP/1.1 205 Reset Content\r\n" + Hello)
            .Shows("204 and 205", "- client: content-length: 5", "- client: body hello", "+ client: content-length: 0"),
    ];

    private static IEnumerable<Script> Upgrades() =>
    [
        .. "websocket|tcp|SPDY/3.1, b".Split('|').Select(offer => Switch($"an upgrade to {offer}", offer)
            .ClientSends("one").AppSees("one").AppSends("two").ClientSees("two").AppCloses().ClientReadsToEnd()),
        Switch("much data after an upgrade", "tcp").ClientSends(Large + "end").AppSees("end")
            .AppSends(Large + "end").ClientSees("end").ClientReadsBytes(Large.Length + 3).ClientCloses().AppReadsToEnd(),
        Switch("a client's last bytes before it goes", "tcp").ClientSends("last").ClientCloses().AppReadsToEnd(),
        new Script("data in the packets of an upgrade")
            .ClientSends(Get + "Connection: Upgrade\r\nUpgrade: tcp\r\n\r\none").AppReadsHead()
            .AppSends("HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: tcp\r\n\r\ntwo").ClientReads()
            .ClientSees("two").AppSees("one").AppCloses().ClientReadsToEnd(),
        Request("an upgrade that the app declines", Get + "Connection: keep-alive, Upgrade\r\nUpgrade: websocket\r\n\r\n"),
        Answer("an upgrade that the app demands",
            "HTTP/1.1 426 Upgrade Required\r\nConnection: Upgrade\r\nUpgrade: b\r\n" + Empty),
        Request("an upgrade to HTTP/2", Get + "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AA\r\n\r\n")
            .Shows("Upgrades", "- app: http2-settings: AA", "- app: upgrade: h2c"),
        Request("an upgrade to TLS", Get + "Connection: Upgrade\r\nUpgrade: b,tls/1.2\r\n\r\n")
            .Shows("Upgrades", "- app: upgrade: b,tls/1.2"),
        Request("an upgrade that Connection does not name", Get + "Upgrade: tcp\r\n\r\n")
            .Shows("Upgrades", "- app: upgrade: tcp"),
        Request("an upgrade with a body", Put + "Connection: Upgrade\r\nUpgrade: tcp\r\n" + Hello)
            .Shows("Upgrades", "- app: upgrade: tcp"),
    ];

    private static IEnumerable<Script> Limits()
    {
        static string Target(int bytes) => $"GET /{new string('a', bytes - 1)} HTTP/1.1\r\nHost: a\r\n";
        static string Header(int bytes) => $"X: {new string('a', bytes - 5)}\r\n";
        static string Lines(int count) => string.Concat(Enumerable.Range(0, count).Select(line => $"X-{line:000}: 1\r\n"));
        const int Host = 9, Line = 10, Others = HeadLimits.HeaderLines - 2;
        return
        [
            Request("a request at every limit",
                Target(HeadLimits.TargetBytes) + Lines(Others)
                + Header(HeadLimits.HeaderBytes - Host - (Others * Line)) + "\r\n"),
            Refused("a target over the limit", Target(HeadLimits.TargetBytes + 1) + "\r\n", 414, "Limits"),
            Refused("headers over the limit", Get + Header(HeadLimits.HeaderBytes - Host + 1) + "\r\n", 431, "Limits"),
            Refused("a header too many", Get + Lines(HeadLimits.HeaderLines) + "\r\n", 431, "Limits"),
            Answer("an answer at the limit", Ok + Header(HeadLimits.AnswerBytes - Ok.Length - Empty.Length) + Empty),
            Answer("an answer over the limit", Ok + Header(HeadLimits.AnswerBytes - Ok.Length - Empty.Length + 1) + Empty)
                .Gets(502, "Limits"),
        ];
    }

    private static IEnumerable<Script> RefusedRequests() =>
    [
        Refused("CONNECT", "CONNECT a:80 HTTP/1.1\r\nHost: a:80\r\n\r\n", 501),
        Refused("another coding", Put + "Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n", 501),
        Refused("chunks twice", Put + "Transfer-Encoding: chunked\r\n" + Chunked + "0\r\n\r\n", 501),
        Refused("chunks in HTTP/1.0", "PUT /a HTTP/1.0\r\nConnection: keep-alive\r\n" + Chunked + "0\r\n\r\n", 400),
        Refused("an upload without a length in HTTP/1.0", "POST /a HTTP/1.0\r\n\r\n", 400),
        Refused("two lengths in a request", Put + "Content-Length: 1\r\n" + Hello, 400),
        Refused("a scheme in capitals", "GET HTTP://a/ HTTP/1.1\r\nHost: a\r\n\r\n", 400),
        Refused("no host", "GET /a HTTP/1.1\r\n\r\n", 400),
        Refused("two hosts", Get + "Host: b\r\n\r\n", 400),
        Refused("a folded header in a request", Get + "X-A: b\r\n c\r\n\r\n", 400),
        Refused("a blank before a request's colon", Put + "Content-Length : 5\r\n\r\nhello", 400),
        Refused("a control character in a name", Put + "Transfer-Encoding\v: chunked\r\n" + Hello, 400),
        Refused("a carriage return in a value", Get + "X-A: b\rRing-Slot: 1\r\n\r\n", 400),
        Refused("a NUL in a value", Get + "X-A: b\0\r\n\r\n", 400),
        Refused("a byte beyond ASCII in the target", "GET /caf\u00c3\u00a9 HTTP/1.1\r\nHost: a\r\n\r\n", 400),
        Refused("a tab in the target", "GET /a\tb HTTP/1.1\r\nHost: a\r\n\r\n", 400),
        Refused("an escaped NUL in the path", "GET /a%00 HTTP/1.1\r\nHost: a\r\n\r\n", 400),
        new Script("a malformed chunk in an upload")
            .ClientSends(Put + Chunked + Chunk("one")).AppSees("one").ClientSends("x\r\n").ClientReads()
            .Gets(400, "Invalid requests"),
        new Script("an expectation that the sidecar refuses")
            .ClientSends("PUT /_ring/a HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\n" + Chunked).ClientReads()
            .Gets(403, "The hooks' paths"),
    ];

    private static IEnumerable<Script> RefusedAnswers() => new Script[]
    {
        Answer("two lengths in an answer", Ok + "Content-Length: 4\r\n" + Hello),
        Answer("a length beside chunks in an answer", Ok + "Content-Length: 5\r\n" + Chunked + "0\r\n\r\n"),
        Answer("another coding in an answer", Ok + "Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n"),
        Answer("a control character in an answer", Ok + "X-A: b\u0001\r\n" + Hello),
        Answer("no status line", "hello\r\n\r\n"),
        Answer("a switch that nobody asked for", "HTTP/1.1 101 Switching Protocols\r\nUpgrade: h2c\r\n\r\n"),
        new Script("no answer").ClientSends(Get + "\r\n").AppReads().AppCloses().ClientReads(),
    }.Select(script => script.Gets(502, "Invalid answers"));

    private static string Chunk(string text) => $"{text.Length:X}\r\n{text}\r\n";

    private static Script Exchange(string name, string request, string answer) =>
        new Script(name).ClientSends(request).AppReads().AppSends(answer).ClientReads();

    private static Script Request(string name, string request) => Exchange(name, request, Ok + Hello);

    private static Script Answer(string name, string answer) => Exchange(name, Get + "\r\n", answer);

    private static Script Refused(string name, string request, int status, string difference = "Invalid requests") =>
        new Script(name).ClientSends(request).ClientReads().AppHasNothing().Gets(status, difference);

    private static Script Switch(string name, string offer) => Exchange(
        name,
        Get + $"Connection: Upgrade\r\nUpgrade: {offer}\r\n\r\n",
        $"HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: {offer.Split(',')[0]}\r\nX-A: 1\r\n\r\n");
}
