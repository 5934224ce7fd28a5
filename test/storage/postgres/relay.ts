import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

type Fault = "lose the answer" | "stall halfway";

/** Stands between a backend and the test's database, as an unreliable network. */
export async function startRelay(databaseUrl: string) {
  const url = new URL(databaseUrl);
  const [host, port] = [url.hostname, Number(url.port)];
  const sockets = new Set<Socket>();
  let planned: { marker: string; fault: Fault; struck(): void } | undefined;
  let silent = false;

  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host, port, noDelay: true });
    let doomed = false;
    for (const [socket, other] of [
      [near, far],
      [far, near],
    ] as const) {
      sockets.add(socket);
      socket.on("error", () => {}).on("close", () => silent || other.destroy());
    }
    near.on("data", (data) => {
      if (silent) return;
      if (!planned || !data.includes(planned.marker)) return void far.write(data);
      doomed = planned.fault === "lose the answer";
      silent = planned.fault === "stall halfway";
      // A query's last five bytes are what tells the server to commit.
      far.write(silent ? data.subarray(0, -5) : data);
      planned.struck();
      planned = undefined;
    });
    far.on("data", (data) => (doomed ? near.destroy() : silent || near.write(data)));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  url.port = `${(server.address() as AddressInfo).port}`;

  return {
    url: url.href,
    /** Strikes the next query that holds `marker`, and resolves when it has. */
    plan: (fault: Fault, marker: string) =>
      new Promise<void>((struck) => {
        planned = { marker, fault, struck };
      }),
    /** From now on nothing passes, and no connection closes. */
    silence() {
      silent = true;
    },
    /** Breaks every connection, and lets new ones work. */
    reset() {
      for (const socket of sockets) socket.destroy();
      silent = false;
    },
    async stop() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), "close");
    },
  };
}
