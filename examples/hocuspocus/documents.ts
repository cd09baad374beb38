// Loads and saves documents for Hocuspocus, and unloads them when the ring takes their slots.
import type * as Hocuspocus from "@hocuspocus/server";
import { encodeStateAsUpdate } from "yjs";
import * as database from "./database.ts";
import type { Holder, Slots } from "./hooks.ts";

const allSlots: Slots = { first: 0, last: 65535 };
const serviceRestart = 1012;

/** A document that is in memory, or on its way there. */
type Loaded = { server: Hocuspocus.Hocuspocus; slot: number; epoch: bigint; unsaved: boolean };

export class Documents implements Hocuspocus.Extension, Holder {
  readonly #loaded = new Map<string, Loaded>();
  /** A client that was let in just before a release may ask for its document just after it. */
  readonly #released = new Uint8Array(allSlots.last + 1);
  #closed = false;

  async acquire(slots: Slots, epoch: bigint): Promise<void> {
    await database.fence(slots, epoch);
    // What is left of another epoch may be out of date.
    await this.#unloadAll(this.#within(slots).filter(([, loaded]) => loaded.epoch !== epoch), true);
    this.#released.fill(0, slots.first, slots.last + 1);
  }

  async release(slots: Slots, force: boolean): Promise<void> {
    this.#released.fill(1, slots.first, slots.last + 1);
    await this.#unloadAll(this.#within(slots), force);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.release(allSlots, true);
  }

  /** A document's load is the number of its clients. */
  load(): (Slots & { load: number })[] {
    return [...Map.groupBy(this.#loaded, ([, { slot }]) => slot)].map(([slot, documents]) => ({
      first: slot,
      last: slot,
      load: documents.reduce((sum, [name, { server }]) => sum + (server.documents.get(name)?.getConnectionsCount() ?? 0), 0),
    }));
  }

  /** The sidecar routed the connection by its URL, so the client may open no other document on it. */
  async onConnect({ documentName, request }: Hocuspocus.onConnectPayload): Promise<void> {
    if (decodeURIComponent(new URL(request.url).pathname) !== `/documents/${documentName}`) {
      throw new Error(`${documentName} must be opened at /documents/${documentName}.`);
    }
  }

  async onLoadDocument(payload: Hocuspocus.onLoadDocumentPayload): Promise<Uint8Array | undefined> {
    const { documentName: name, requestHeaders: headers, instance } = payload;
    const [slot, epoch] = [Number(headers.get("Ring-Slot") ?? NaN), BigInt(headers.get("Ring-Epoch") ?? 0)];
    if (this.#closed || this.#released[slot] !== 0) throw new Error(`${name} is not held here.`);

    this.#loaded.set(name, { server: instance, slot, epoch, unsaved: false });
    log("loaded", name);
    return database.read(name).catch((error: unknown) => {
      this.#forget(name);
      throw error;
    });
  }

  async onStoreDocument({ documentName: name, document }: Hocuspocus.onStoreDocumentPayload): Promise<void> {
    const loaded = this.#loaded.get(name);
    if (!loaded) return;
    loaded.unsaved = true;
    await database.save(name, loaded.slot, loaded.epoch, encodeStateAsUpdate(document));
    loaded.unsaved = false;
  }

  async beforeUnloadDocument({ documentName: name }: Hocuspocus.beforeUnloadDocumentPayload): Promise<void> {
    if (this.#loaded.get(name)?.unsaved) throw new Error(`${name} stays in memory until it has been saved.`);
  }

  async afterUnloadDocument({ documentName: name }: Hocuspocus.afterUnloadDocumentPayload): Promise<void> {
    this.#forget(name);
  }

  #within({ first, last }: Slots): [string, Loaded][] {
    return [...this.#loaded].filter(([, { slot }]) => first <= slot && slot <= last);
  }

  /** Fails only once every document has had its try, so that the next hook finds none half way. */
  async #unloadAll(documents: [string, Loaded][], force: boolean): Promise<void> {
    const unloads = documents.map(([name, loaded]) => this.#unload(name, loaded, force));
    await Promise.allSettled(unloads);
    await Promise.all(unloads);
  }

  async #unload(name: string, loaded: Loaded, force: boolean): Promise<void> {
    const { server } = loaded;
    await server.loadingDocuments.get(name)?.catch(() => undefined);

    // Once is enough, unless a client was just then joining.
    for (let document; (document = server.documents.get(name)); ) {
      await Promise.all(document.getConnections().map((connection) => {
        connection.webSocket.close(serviceRestart);
        connection.close();
        return connection.waitForPendingMessages();
      }));

      // This takes the place of a save that is waiting. Hocuspocus logs a failure, and does not throw.
      const nobody = { clientsCount: 0, lastContext: {}, lastTransactionOrigin: null };
      await server.storeDocumentHooks(document, { instance: server, document, documentName: name, ...nobody }, true);
      if (loaded.unsaved && !force) throw new Error(`${name} could not be saved.`);

      // Clients send again whatever the next holder lacks.
      loaded.unsaved = false;
      await server.unloadDocument(document);
    }
  }

  #forget(name: string): void {
    if (this.#loaded.delete(name)) log("unloaded", name);
  }
}

function log(event: "loaded" | "unloaded", document: string): void {
  console.log(JSON.stringify({ event, document, at: Date.now() }));
}
