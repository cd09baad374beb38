// The table of database/2-tables.sql, on the server that PGHOST, PGUSER and PGPASSWORD name.
import pg from "pg";
import type { Slots } from "./hooks.ts";

// A few connections that stay open, since a move loads many documents at once and their clients are waiting.
const pool = new pg.Pool({ max: 4, idleTimeoutMillis: 0, connectionTimeoutMillis: 10_000, query_timeout: 10_000 });
pool.on("error", (error) => console.error("An idle connection to PostgreSQL broke.", error));

/** From now on, PostgreSQL refuses saves in these slots under any older epoch. */
export async function fence({ first, last }: Slots, epoch: bigint): Promise<void> {
  await pool.query("CALL acquire($1, $2, $3)", [first, last, epoch]);
}

export async function read(name: string): Promise<Uint8Array | undefined> {
  return (await pool.query<{ state: Buffer }>("SELECT state FROM documents WHERE name = $1", [name])).rows[0]?.state;
}

export async function save(name: string, slot: number, epoch: bigint, state: Uint8Array): Promise<void> {
  await pool.query(
    "INSERT INTO documents VALUES ($1, $2, $3, $4) ON CONFLICT (name) DO UPDATE SET epoch = $3, state = $4",
    [name, slot, epoch, state]);
}
