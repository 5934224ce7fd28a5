// Just enough HTTP for the stand-in. node:http costs as much a call as the fastest bots do, on the same two cores.
import { once } from "node:events";
import { createServer } from "node:net";

/** Calls `onRequest(path, body, respond)`. Every request must state its length, and every answer is 200 and JSON. */
export async function serveJson(onRequest) {
  const sockets = new Set();
  const server = createServer({ noDelay: true }, (socket) => {
    let received = "";
    const respond = (json) =>
      socket.write(
        `HTTP/1.1 200 OK\r\ncontent-type: application/json\r\ncontent-length: ${json.length}\r\n\r\n${json}`,
        "latin1",
      );
    sockets.add(socket);
    socket.on("close", () => sockets.delete(socket)).on("error", () => {});
    socket.on("data", (chunk) => {
      received += chunk.toString("latin1");
      const bodyAt = received.indexOf("\r\n\r\n") + 4;
      if (bodyAt < 4) return;
      const head = received.slice(0, bodyAt);
      if (/^transfer-encoding:/im.test(head)) throw new Error("The stand-in does not read chunked requests.");
      const end = bodyAt + Number(/^content-length: *(\d+)/im.exec(head)?.[1] ?? 0);
      if (received.length < end) return;
      const body = received.slice(bodyAt, end);
      received = received.slice(end);
      onRequest(head.split(" ", 2)[1], body, respond);
    });
  });
  await once(server.listen({ port: 0, host: "127.0.0.1", backlog: 4_096 }), "listening");

  function stop() {
    server.close();
    for (const socket of sockets) socket.destroy();
  }
  return { url: `http://127.0.0.1:${server.address().port}`, stop };
}
