// Cached statements and transactions, over any driver.
import { messageOfError } from "../../logger.js";
import type { Driver, Param, Statement } from "./drivers.js";

export type Connection = ReturnType<typeof connect>;

/** A set of values, passed as one JSON array. */
export const LIST = "(SELECT value FROM json_each(?))";
const ROWS_A_STATEMENT = 48;

export function connect(driver: Driver, path: string) {
  const db = driver(path);
  const statements = new Map<string, Statement>();
  let isOpen = true;

  function prepared(name: string, sql = () => name) {
    if (!isOpen) throw new Error(`The SQLite storage "${path}" is closed.`);
    let statement = statements.get(name);
    if (!statement) {
      statement = db.prepare(sql());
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

  /** Runs `sql` with `rows` in the place of "VALUES ?". A call into a driver costs as much as several rows do. */
  function runRows(sql: string, rows: Param[][]): void {
    for (let start = 0; start < rows.length; start += ROWS_A_STATEMENT) {
      const some = rows.slice(start, start + ROWS_A_STATEMENT);
      const expand = () => sql.replace("VALUES ?", `VALUES ${some.map((row) => `(${row.map(() => "?")})`)}`);
      prepared(some.length + sql, expand).run(([] as Param[]).concat(...some));
    }
  }

  function rollback(): void {
    try {
      db.exec("ROLLBACK");
    } catch (error) {
      // SQLite rolls back by itself after some faults, a full disk among them, and not every driver can be asked.
      if (!messageOfError(error).includes("no transaction is active")) throw error;
    }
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
    if (!isOpen) return;
    isOpen = false;
    try {
      rollback();
    } finally {
      statements.clear();
      db.close();
    }
  }

  return { exec: db.exec, run, runRows, get, all, transaction, close };
}
