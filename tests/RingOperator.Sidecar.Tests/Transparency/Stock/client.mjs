// client.mjs PLAN http|http2 PORT: makes the calls of a plan, and prints a line for each with the answers that it received.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";

const plan = JSON.parse(readFileSync(process.argv[2], "utf8"));
const url = `http://127.0.0.1:${process.argv[4]}`;
const session = process.argv[3] === "http2" ? http2.connect(url) : null;
const agent = new http.Agent({ keepAlive: true });

function send(request, call) {
  const body = () => request.end(Buffer.alloc(call.bytes ?? 0, "a"));
  if (call.expects) request.on("continue", body);
  else if (!request.writableEnded) body();
}

async function digest(body) {
  const hash = createHash("sha256");
  body.on("data", (part) => hash.update(part));
  await once(body, "end");
  return hash.digest("hex");
}

async function overHttp1(call, headers) {
  const answers = [];
  const head = (answer) => ({ start: `${answer.statusCode} ${answer.statusMessage}`, headers: answer.rawHeaders });
  const request = http.request(url, { method: call.method, path: call.target, headers: { ...headers, host: "shop" }, agent });
  request.on("information", (interim) => answers.push(head(interim)));
  if (call.trailers) request.addTrailers({ "X-Sum": "2" });
  send(request, call);
  const [answer] = await once(request, "response");
  answers.push({ ...head(answer), body: await digest(answer), trailers: answer.rawTrailers });
  if (call.refused) request.destroy();
  return answers;
}

async function overHttp2(call, headers) {
  const answers = [];
  const head = (fields, raw) => ({ start: `${fields[":status"]}`, headers: raw });
  const line = { ":method": call.method, ":path": call.target, ":authority": "shop" };
  const request = session.request({ ...line, ...headers }, { endStream: call.bytes === null, waitForTrailers: call.trailers });
  let trailers = [];
  request.on("headers", (fields, _, raw) => answers.push(head(fields, raw)));
  request.on("wantTrailers", () => request.sendTrailers({ "x-sum": "2" }));
  request.on("trailers", (_, __, raw) => (trailers = raw));
  send(request, call);
  const [[fields, , raw], body] = await Promise.all([once(request, "response"), digest(request)]);
  request.close();
  return [...answers, { ...head(fields, raw), body, trailers }];
}

for (const [index, call] of plan.entries()) {
  const headers = { "x-call": index };
  for (const [name, value] of call.headers) headers[name] = name in headers ? [headers[name], value].flat() : value;
  if (call.expects) headers.expect = "100-continue";
  if (call.bytes !== null && !call.streamed) headers["content-length"] = call.bytes;
  if (call.bytes !== null && call.streamed && !session) headers["transfer-encoding"] = "chunked";
  console.log(JSON.stringify(await (session ? overHttp2 : overHttp1)(call, headers)));
}
session?.destroy();
agent.destroy();
