// The hooks of the driver External, over HTTP. Nothing here is particular to Hocuspocus.
import { randomUUID } from "node:crypto";
import type { IncomingMessage, RequestListener } from "node:http";

/** Both ends are included. */
export type Slots = { first: number; last: number };

export interface Holder {
  acquire(slots: Slots, epoch: bigint): Promise<void>;
  release(slots: Slots, force: boolean): Promise<void>;
  load(): (Slots & { load: number })[];
}

export function serveHooks(holder: Holder): RequestListener {
  const instance = randomUUID();
  const calls = new Map<Promise<unknown>, Slots>();

  /** The sidecar may give a call up and send the next, so a call waits for the earlier ones on its slots. */
  function inTurn(slots: Slots, work: () => Promise<void>): Promise<void> {
    const earlier = [...calls].filter(([, other]) => other.first <= slots.last && slots.first <= other.last);
    const call: Promise<void> = Promise.allSettled(earlier.map(([done]) => done)).then(work).finally(() => calls.delete(call));
    calls.set(call, slots);
    return call;
  }

  async function answer(request: IncomingMessage): Promise<[status: number, body?: string]> {
    const { pathname, searchParams: query } = new URL(request.url ?? "", "http://app");
    const slots = { first: Number(query.get("first")), last: Number(query.get("last")) };
    switch (`${request.method} ${pathname}`) {
      case "GET /_ring/instance":
        return [200, instance];
      case "GET /_ring/load":
        return [200, JSON.stringify(holder.load())];
      case "POST /_ring/acquire":
        await inTurn(slots, () => holder.acquire(slots, BigInt(query.get("epoch") ?? "none")));
        return [204];
      case "POST /_ring/release":
        await inTurn(slots, () => holder.release(slots, query.get("force") === "true"));
        return [204];
      default:
        return [404];
    }
  }

  return (request, response) => void answer(request).then(
    ([status, body]) => response.writeHead(status).end(body),
    (error: unknown) => response.writeHead(500).end(String(error)));
}
