// server.mjs PLAN http|http2: answers the calls of a plan, and says in X-Seen what it received. It prints its port.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";

const plan = JSON.parse(readFileSync(process.argv[2], "utf8"));
const { createServer } = await import(`node:${process.argv[3]}`);

async function answer(request, response, expects) {
  const call = plan[request.headers["x-call"]];
  const hash = createHash("sha256");
  if (!call.refused) {
    if (expects) response.writeContinue();
    for await (const part of request) hash.update(part);
  }
  if (call.hints) response.writeEarlyHints({ link: "</a.css>; rel=preload" });

  const start = `${request.method} ${request.url} HTTP/${request.httpVersion}`;
  const seen = { start, headers: request.rawHeaders, body: hash.digest("hex"), trailers: request.rawTrailers };
  response.statusCode = call.status;
  response.setHeader("X-Seen", Buffer.from(JSON.stringify(seen)).toString("base64"));
  for (const [name, value] of call.answerHeaders) response.setHeader(name, [response.getHeader(name) ?? [], value].flat());
  if (call.trailers) response.addTrailers({ "X-Sum": "1" });
  if (call.streamed) response.write("b");
  response.end(Buffer.alloc(call.answerBytes, "b"));
}

const server = createServer((request, response) => answer(request, response, false));
server.on("checkContinue", (request, response) => answer(request, response, true));
server.listen(0, "127.0.0.1", () => console.log(server.address().port));
