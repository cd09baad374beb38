// How a test drives these programs: each prints "ready", runs until its input ends, and then prints a report as JSON.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";

export async function runUntilTold(): Promise<void> {
  console.log("ready");
  await once(process.stdin.resume(), "end");
}

export function report(findings: object): void {
  process.stdout.write(`${JSON.stringify(findings)}\n`, () => process.exit());
}

/** Looks until it finds nothing wrong, or for a minute, and gives what it found last. */
export async function faultsThatLast(look: () => string[] | Promise<string[]>): Promise<string[]> {
  for (const end = Date.now() + 60_000; ; await sleep(500)) {
    const faults = await look();
    if (faults.length === 0 || Date.now() > end) return faults;
  }
}
