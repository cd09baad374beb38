// express-session and socket.io as their manuals set them up, with their sessions in memory. It knows nothing of rings.
import { createServer } from "node:http";
import { hostname } from "node:os";
import express from "express";
import session from "express-session";
import { Server } from "socket.io";

declare module "express-session" {
  interface SessionData {
    visits: number;
  }
}

const app = express().use(session({ secret: "shared by all pods", resave: false, saveUninitialized: false }));
app.get("/visit", (request, response) => {
  request.session.visits = (request.session.visits ?? 0) + 1;
  response.json({ count: request.session.visits, pod: hostname() });
});

const server = createServer(app);
new Server(server).on("connection", (socket) => {
  let count = 0;
  socket.on("visit", (answer: (visit: object) => void) => answer({ count: ++count, pod: hostname() }));
});
server.listen(8080);
