// Hocuspocus on a ring. It listens on loopback alone, so every client and every hook comes through the sidecar.
import { Server } from "@hocuspocus/server";
import { Documents } from "./documents.ts";
import { serveHooks } from "./hooks.ts";

const documents = new Documents();
const server = new Server({
  address: "127.0.0.1",
  port: Number(process.env.PORT ?? 8080),
  quiet: true,
  // A document waits for its next save before it is unloaded, so a client that reconnects costs the database nothing.
  unloadImmediately: false,
  extensions: [documents],
  // The ring takes a closed port to hold nothing, and Hocuspocus would close it before it has saved.
  stopOnSignals: false,
});

server.httpServer.removeAllListeners("request").on("request", serveHooks(documents));
process.on("SIGTERM", () => void documents.close().finally(() => process.exit()));
await server.listen();
