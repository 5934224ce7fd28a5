// libsql, with its traps kept in one place.
import type Libsql from "libsql";
import { importPeer } from "../../peer.js";

/** libsql aborts the process on any other kind of value, booleans included. */
export type Param = string | number | Buffer | null;

export type Driver = typeof Libsql;
export type Connection = ReturnType<typeof connect>;

/** SQLite waits without yielding, so this is also how long another program's write can stall the process. */
export const BUSY_TIMEOUT_MS = 250;
/** A set of values, passed as one JSON array. */
export const LIST = "(SELECT value FROM json_each(?))";
const ROWS_A_STATEMENT = 48;

export async function loadDriver(): Promise<Driver> {
  return (await importPeer("libsql", () => import("libsql"))).default;
}

/**
 * Opens a database as the schema `file`. It is attached rather than opened because libsql's `close` holds on to
 * a file until every statement has been garbage-collected, while DETACH checkpoints and lets go of it at once.
 */
export function connect(Database: Driver, path: string) {
  const db = new Database(":memory:", { timeout: BUSY_TIMEOUT_MS });
  const statements = new Map<string, Libsql.Statement<[Param[]]>>();
  try {
    db.prepare("ATTACH ? AS file").run([path]);
  } catch (error) {
    db.close();
    throw error;
  }

  function prepared(name: string, sql = () => name) {
    if (!db.open) throw new Error(`The SQLite storage "${path}" is closed.`);
    let statement = statements.get(name);
    if (!statement) {
      statement = db.prepare<[Param[]]>(sql());
      statements.set(name, statement);
    }
    return statement;
  }

  /** Returns how many rows it changed. */
  const run = (sql: string, ...params: Param[]): number => prepared(sql).run(params).changes;

  const all = <Row>(sql: string, ...params: Param[]) => prepared(sql).all(params) as Row[];

  function get<Row>(sql: string, ...params: Param[]): Row | undefined {
    try {
      return prepared(sql).get(params) as Row | undefined;
    } catch (error) {
      // libsql does not reset a statement whose `get` failed, and would run it again with the old parameters.
      statements.delete(sql);
      throw error;
    }
  }

  /** Runs `sql` with `rows` in the place of "VALUES ?". A call into libsql costs as much as several rows do. */
  function runRows(sql: string, rows: Param[][]): void {
    for (let start = 0; start < rows.length; start += ROWS_A_STATEMENT) {
      const some = rows.slice(start, start + ROWS_A_STATEMENT);
      const expand = () => sql.replace("VALUES ?", `VALUES ${some.map((row) => `(${row.map(() => "?")})`)}`);
      prepared(some.length + sql, expand).run(([] as Param[]).concat(...some));
    }
  }

  function rollback(): void {
    // SQLite has rolled back by itself after some faults, a full disk among them.
    if (db.inTransaction) db.exec("ROLLBACK");
  }

  /**
   * Every write belongs in one. It waits for the write lock before it reads: a statement that met another program's
   * write later on could not wait, and libsql would leave it holding a stale view of the file for good.
   * One that writes nothing does not touch the disk.
   */
  function transaction<T>(work: () => T, begin: "BEGIN" | "BEGIN IMMEDIATE" = "BEGIN IMMEDIATE"): T {
    try {
      db.exec(begin);
      const result = work();
      db.exec("COMMIT");
      return result;
    } catch (error) {
      rollback();
      throw error;
    }
  }

  function close(): void {
    if (!db.open) return;
    try {
      rollback();
      db.exec("DETACH file");
    } finally {
      statements.clear();
      db.close();
    }
  }

  return { exec: (sql: string) => void db.exec(sql), run, runRows, get, all, transaction, close };
}
