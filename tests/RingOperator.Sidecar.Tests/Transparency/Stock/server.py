"""server.py PLAN: answers the calls of a plan, and says in X-Seen what it received. It prints its port."""
import base64
import hashlib
import json
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

with open(sys.argv[1], encoding="utf-8") as file:
    PLAN = json.load(file)


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def call(self):
        return PLAN[int(self.headers["X-Call"])]

    def handle_expect_100(self):
        return self.call()["refused"] or super().handle_expect_100()

    def read_body(self):
        if not self.headers["Transfer-Encoding"]:
            return self.rfile.read(int(self.headers["Content-Length"] or 0)), []
        body = b""
        while size := int(self.rfile.readline(), 16):
            body += self.rfile.read(size + 2)[:-2]
        return body, [part.strip() for line in iter(self.rfile.readline, b"\r\n") for part in line.decode().split(":")]

    def answer(self):
        call = self.call()
        body, trailers = (b"", []) if call["refused"] else self.read_body()
        if call["hints"]:
            self.send_response_only(103)
            self.send_header("Link", "</a.css>; rel=preload")
            self.end_headers()

        headers = [part for header in self.headers.items() for part in header]
        seen = {"start": self.requestline, "headers": headers, "body": hashlib.sha256(body).hexdigest(), "trailers": trailers}
        content = b"b" * call["answerBytes"]
        self.send_response(call["status"])
        self.send_header("X-Seen", base64.b64encode(json.dumps(seen).encode()).decode())
        for name, value in call["answerHeaders"]:
            self.send_header(name, value)
        if call["refused"]:
            self.send_header("Connection", "close")
        if call["streamed"]:
            self.send_header("Transfer-Encoding", "chunked")
            content = b"%x\r\n%s\r\n0\r\n%s\r\n" % (len(content), content, b"X-Sum: 1\r\n" * call["trailers"])
        elif call["status"] != 204:
            self.send_header("Content-Length", len(content))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)

    do_GET = do_HEAD = do_POST = do_PUT = do_DELETE = answer

    def log_message(self, *_):
        pass


server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
print(server.server_port, flush=True)
server.serve_forever()
