import express from "express";
import pg from "pg";

const database = new pg.Pool({ connectionTimeoutMillis: 5000, query_timeout: 5000 }).on("error", console.error);
const counters = new Map<string, { slot: number; epoch: string; count: number }>();
const instance = crypto.randomUUID();

const app = express().get("/_ring/instance", (_, response) => response.send(instance));
app.post("/_ring/acquire", async ({ query }, response) => {
  await database.query("CALL acquire($1, $2, $3)", [query.first, query.last, query.epoch]);
  response.end();
});
app.post("/_ring/release", async ({ query }, response) => {
  const lost = [...counters].filter(([, { slot }]) => Number(query.first) <= slot && slot <= Number(query.last));
  if (query.force) lost.forEach(([name]) => counters.delete(name));
  await Promise.all(lost.map(([name, c]) => database.query("CALL save($1, $2, $3, $4)", [name, c.slot, c.epoch, c.count])));
  if (!response.closed) lost.forEach(([name]) => counters.delete(name));
  response.end();
});
app.post("/counters/:name", async ({ params: { name }, headers }, response) => {
  const [slot, epoch] = [Number(headers["ring-slot"]), String(headers["ring-epoch"])];
  if (counters.get(name)?.epoch !== epoch) {
    const { rows } = await database.query<{ count: number }>("SELECT count FROM counters WHERE name = $1", [name]);
    if (counters.get(name)?.epoch !== epoch) counters.set(name, { slot, epoch, count: rows[0]?.count ?? 0 });
  }
  response.send(`${++counters.get(name)!.count}\n`);
});
app.listen(Number(process.env.PORT ?? 8080), "127.0.0.1");
