// The SQLite of each runtime behind one small interface, with each one's traps kept in its own place.
import { importPeer } from "../../peer.js";

/** libsql aborts the process on any other kind of value, booleans included. */
export type Param = string | number | Buffer | null;

export interface Statement {
  run(params: Param[]): { changes: number };
  all(params: Param[]): unknown[];
  get(params: Param[]): unknown;
}

/** An open database. SQL that has to name it, as a PRAGMA or a CREATE does, calls it `file`. */
export interface Database {
  prepare(sql: string): Statement;
  exec(sql: string): void;
  /** Lets go of the file at once. No transaction may be open. */
  close(): void;
}

export type Driver = (path: string) => Database;

/** SQLite waits without yielding, so this is also how long another program's write can stall the process. */
const WAIT_IF_BUSY = "PRAGMA busy_timeout = 250";

/**
 * The file is attached rather than opened because libsql's `close` holds on to a file until every statement has been
 * garbage-collected, while DETACH checkpoints and lets go of it at once.
 */
export async function libsqlDriver(): Promise<Driver> {
  const Libsql = (await importPeer("libsql", () => import("libsql"))).default;
  return (path) => {
    const db = new Libsql(":memory:");
    try {
      db.exec(`${WAIT_IF_BUSY}; ATTACH '${path.replaceAll("'", "''")}' AS file`);
    } catch (error) {
      db.close();
      throw error;
    }
    function close(): void {
      try {
        db.exec("DETACH file");
      } finally {
        db.close();
      }
    }
    return { prepare: (sql) => db.prepare<[Param[]]>(sql), exec: (sql) => void db.exec(sql), close };
  };
}

/** What node:sqlite and bun:sqlite have in common. */
type BuiltIn = new (
  path: string,
) => {
  prepare(
    sql: string,
  ): { [Method in keyof Statement]: (...params: Param[]) => ReturnType<Statement[Method]> } & { finalize?(): void };
  exec(sql: string): void;
  close(): void;
};

/** The file is opened rather than attached, since Deno refuses ATTACH to a program that lacks any permission. */
function builtInDriver(BuiltIn: BuiltIn): Driver {
  const inMain = (sql: string) => sql.replace(/\bfile\./g, "main.");
  return (path) => {
    const db = new BuiltIn(path);
    db.exec(WAIT_IF_BUSY);
    // Bun keeps a file open until its statements are finalized.
    const statements: { finalize?(): void }[] = [];

    function prepare(sql: string): Statement {
      // Node 22 takes "?1" for a name, so each use becomes a "?" of its own.
      const numbers = Array.from(sql.matchAll(/\?(\d+)/g), ([, number]) => Number(number));
      const inOrder = (params: Param[]) => (numbers.length > 0 ? numbers.map((n) => params[n - 1] as Param) : params);
      const statement = db.prepare(inMain(sql).replace(/\?\d+/g, "?"));
      statements.push(statement);
      return {
        run: (params) => statement.run(...inOrder(params)),
        all: (params) => statement.all(...inOrder(params)),
        get: (params) => statement.get(...inOrder(params)) ?? undefined,
      };
    }

    function close(): void {
      for (const statement of statements) statement.finalize?.();
      db.close();
    }

    return { prepare, exec: (sql) => db.exec(inMain(sql)), close };
  };
}

/** The runtime's own SQLite: Bun's, or that of Deno and of Node 22.13 and later. An older Node needs libsql. */
export async function loadDriver(): Promise<Driver> {
  // Not a literal, so that compilers and bundlers do not look for it.
  const bunModule = "bun:sqlite";
  if (process.versions.bun) return builtInDriver((await import(bunModule)).Database);
  const own = process.getBuiltinModule?.("node:sqlite") as { DatabaseSync: BuiltIn } | undefined;
  return own ? builtInDriver(own.DatabaseSync) : libsqlDriver();
}
