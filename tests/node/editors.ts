// node editors.ts URL DOCUMENTS: three stock providers with their default settings for each document, each of which adds an
// edit every 3 s, online or not. At the end it looks for every edit in every client, and in the database that PGHOST names.
import { setTimeout as sleep } from "node:timers/promises";
import { HocuspocusProvider } from "@hocuspocus/provider";
import pg from "pg";
import * as Y from "yjs";
import { faultsThatLast, report, runUntilTold } from "./driving.ts";

const [url, count] = process.argv.slice(2);
const clientsEach = 3;
const editEveryMs = 3000;
const longestWaitMs = 1000;

/** From the loss of a connection until it is in sync again, or a long wait for an edit on one that seemed to be up. */
type Outage = { client: string; began: number; ms: number; cause: string };
const outages: Outage[] = [];

class Editor {
  readonly document = new Y.Doc();
  readonly name: string;
  edits = 0;
  readonly #provider: HocuspocusProvider;
  #down?: { began: number; cause: string };
  #waitingSince?: number;
  #timer?: NodeJS.Timeout;

  constructor(name: string, index: number) {
    this.name = `${name}/${index}`;
    this.#provider = new HocuspocusProvider({
      url: `${url}/documents/${name}`,
      name,
      document: this.document,
      onMessage: () => this.#hear(),
      onClose: ({ event }) => {
        this.#hear();
        this.#down ??= { began: Date.now(), cause: `close ${event.code}` };
      },
      onSynced: () => this.#recover(),
    });
  }

  get synced(): boolean {
    return this.#provider.synced;
  }

  /** Each edit that is made online is owed to all of the document's clients, as itself or as its acknowledgement. */
  start(editors: Editor[]): void {
    const edit = () => {
      this.document.getArray("edits").push([`${this.name}/${this.edits++}`]);
      editors.filter((editor) => this.synced && editor.synced).forEach((editor) => editor.#waitingSince ??= Date.now());
    };
    edit();
    this.#timer = setInterval(edit, editEveryMs);
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#hear();
    this.#recover();
    this.#timer = undefined;
  }

  #hear(): void {
    if (this.#waitingSince && Date.now() - this.#waitingSince > longestWaitMs) this.#note(this.#waitingSince, "silence");
    this.#waitingSince = undefined;
  }

  #recover(): void {
    if (this.#down) this.#note(this.#down.began, this.#down.cause);
    this.#down = undefined;
  }

  #note(began: number, cause: string): void {
    if (this.#timer) outages.push({ client: this.name, began, ms: Date.now() - began, cause });
  }
}

function lacks(where: string, document: Y.Doc, editors: Editor[]): string[] {
  const found = document.getArray<string>("edits").toArray();
  const present = new Set(found);
  const made = editors.flatMap(({ name, edits }) => Array.from({ length: edits }, (_, edit) => `${name}/${edit}`));
  const missing = made.filter((edit) => !present.has(edit)).length;
  return missing > 0 || found.length !== made.length ? [`${where} has ${found.length} edits, and lacks ${missing}.`] : [];
}

const documents = new Map<string, Editor[]>();
for (let number = 0; number < Number(count); number++) {
  documents.set(`doc-${number}`, Array.from({ length: clientsEach }, (_, index) => new Editor(`doc-${number}`, index)));
  await sleep(20);
}

const all = [...documents.values()].flat();
const late = await faultsThatLast(() => all.filter((editor) => !editor.synced).map((editor) => editor.name));
if (late.length > 0) throw new Error(`These clients never came into sync: ${late}`);

// A document's clients take turns, evenly over the period.
await Promise.all([...documents.values()].flatMap((editors, number) => editors.map(async (editor, index) => {
  await sleep(((index + number / documents.size) / clientsEach) * editEveryMs);
  editor.start(editors);
})));
await runUntilTold();
all.forEach((editor) => editor.stop());

const database = new pg.Pool();
const missing = await faultsThatLast(async () => {
  const { rows } = await database.query<{ name: string; state: Buffer }>("SELECT name, state FROM documents");
  return [...documents].flatMap(([name, editors]) => {
    const stored = new Y.Doc();
    rows.filter((row) => row.name === name).forEach((row) => Y.applyUpdate(stored, row.state));
    return [
      ...lacks(`${name} in PostgreSQL`, stored, editors),
      ...editors.flatMap((editor) => lacks(editor.name, editor.document, editors)),
    ];
  });
});
report({ edits: all.reduce((sum, editor) => sum + editor.edits, 0), missing, outages });
