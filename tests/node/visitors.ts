// node visitors.ts URL COUNT: that many express-session clients and socket.io clients, which keep their cookies and visit twice
// a second. The server counts each session's visits, so a session is kept for as long as that count is the client's own.
import { setTimeout as sleep } from "node:timers/promises";
import { io } from "socket.io-client";
import { faultsThatLast, report, runUntilTold } from "./driving.ts";

const [url, count] = process.argv.slice(2);

type Visit = { count: number; pod: string };
type Session = { kind: string; visits: number; pod?: string; lost?: string };

function browser(): () => Promise<Visit> {
  const jar = new Map<string, string>();
  return async () => {
    const headers = { Cookie: [...jar.values()].join("; ") };
    const response = await fetch(`${url}/visit`, { headers, signal: AbortSignal.timeout(20_000) });
    response.headers.getSetCookie().forEach((cookie) => jar.set(cookie.split("=")[0]!, cookie.split(";")[0]!));
    if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
    return await response.json() as Visit;
  };
}

/** It starts by polling, and must have upgraded by its tenth visit. It would hide a loss if it connected again. */
function socket(): () => Promise<Visit> {
  const client = io(url, { withCredentials: true, forceNew: true, reconnection: false });
  return async () => {
    const visit: Visit = await client.timeout(20_000).emitWithAck("visit");
    if (visit.count >= 10 && client.io.engine.transport.name !== "websocket") throw new Error("It has not upgraded.");
    return visit;
  };
}

let stopping = false;

async function keepVisiting(session: Session, visit: () => Promise<Visit>): Promise<void> {
  try {
    // The last visit comes after the word to stop.
    for (let last = false; !last; await sleep(500)) {
      last = stopping;
      const { count, pod } = await visit();
      if (count !== ++session.visits) throw new Error(`${pod} counted ${count}.`);
      session.pod = pod;
    }
  } catch (error) {
    session.lost = `${new Date().toISOString()}: ${error} ${error instanceof Error ? error.cause ?? "" : ""}`;
  }
}

const sessions: Session[] = [];
const running: Promise<void>[] = [];
for (let number = 0; number < Number(count); number++) {
  for (const [kind, open] of [["express-session", browser], ["socket.io", socket]] as const) {
    const session = { kind, visits: 0 };
    sessions.push(session);
    running.push(keepVisiting(session, open()));
    await sleep(10);
  }
}

const slow = await faultsThatLast(() => sessions.filter((each) => !each.lost && each.visits < 10).map((each) => each.kind));
if (slow.length > 0) throw new Error(`${slow.length} sessions did not get going.`);
await runUntilTold();
stopping = true;
await Promise.all(running);
report({ sessions });
