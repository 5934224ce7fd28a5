// What stands between a worker and its database: TLS, and PgBouncer where it is installed.
import { execFileSync, spawn } from "node:child_process";
import { chownSync, existsSync, mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { describe, expect, onTestFinished, test } from "vitest";
import { add } from "../harness.js";
import { freePort, PASSWORD, sql, UNPRIVILEGED } from "./cluster.js";
import { startPeers } from "./peers.js";

const { cluster, sharedUrl, newBot, join } = await startPeers();
const PGBOUNCER = "/usr/sbin/pgbouncer";

test("a certificate that cannot be verified is refused, and each remedy that the error gives works", async () => {
  const open = (query: string, host = "127.0.0.1") => join(newBot(), sharedUrl.replace("127.0.0.1", host) + query);
  await expect(open("?sslmode=verify-full")).rejects.toThrow("Turn on ssl");
  const cwd = cluster.databaseDir;
  const issue = (name, rest) => {
    const key = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key -out ${name}.crt`;
    execFileSync("openssl", `${key} -subj /CN=${name} ${rest}`.split(" "), { cwd, stdio: "ignore" });
  };
  issue("ca", "-days 1");
  issue("server", "-CA ca.crt -CAkey ca.key -addext subjectAltName=IP:127.0.0.1");
  chownSync(`${cwd}/server.key`, statSync(cwd).uid, statSync(cwd).gid);
  for (const text of ["alter system set ssl = on", "select pg_reload_conf()"]) await sql(sharedUrl, text);
  await expect.poll(() => sql(sharedUrl, "show ssl")).toEqual([{ ssl: "on" }]);
  const remedyIn = ({ message }) => /\?\S+=(?=\/path)/.exec(message)[0] + encodeURIComponent(`${cwd}/ca.crt`);

  const unknownCa = await open("?sslmode=require").catch((error) => error);
  expect(unknownCa.message).toMatch(/Unlike psql.*sslmode=require.*CA/);
  expect(unknownCa.message).not.toContain("password");
  await open(remedyIn(unknownCa));

  const otherName = await open(remedyIn(unknownCa), "localhost").catch((error) => error);
  expect(otherName.message).toContain("host name that the certificate lists");
  await open(remedyIn(otherName), "localhost");
});

describe.skipIf(!existsSync(PGBOUNCER))("behind PgBouncer", () => {
  async function pooled(mode: string, size: number) {
    const [folder, port, url] = [mkdtempSync(`${tmpdir()}/tg-ring-pooler-`), await freePort(), new URL(sharedUrl)];
    if (UNPRIVILEGED.uid) chownSync(folder, UNPRIVILEGED.uid, UNPRIVILEGED.gid);
    const lines = [
      `[databases]\n* = host=127.0.0.1 port=${url.port} user=postgres password=${PASSWORD}`,
      `[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =\nauth_type = any`,
      `pool_mode = ${mode}\ndefault_pool_size = ${size}\n`,
    ];
    writeFileSync(`${folder}/settings.ini`, lines.join("\n"));
    const child = spawn(PGBOUNCER, [`${folder}/settings.ini`], { ...UNPRIVILEGED, stdio: "ignore" });
    onTestFinished(() => {
      child.kill("SIGKILL");
      rmSync(folder, { recursive: true });
    });
    url.port = `${port}`;
    await expect.poll(() => sql(url.href, "select")).toHaveLength(1);
    return url.href;
  }

  test("five sessions are enough for a worker, and one that finds none left is told so", async () => {
    const url = await pooled("session", 5);
    const worker = await join(newBot(), url);
    await Promise.all(["poll", "turn", "broadcast"].map((name) => worker.lock(name)));
    expect((await worker.sync([add("a", "1")])).claimed).toHaveLength(1);
    await expect(join(newBot(), url)).rejects.toThrow(/pool is used up.*five connections/);
    await worker.close();
  });

  test.each([1, 9])("transaction mode is refused, with a pool of %i", async (size) => {
    await expect(join(newBot(), await pooled("transaction", size))).rejects.toThrow("transaction mode");
  });
});
