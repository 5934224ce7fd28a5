import { once } from "node:events";
import { createServer } from "node:http";
import { getRequestListener } from "@hono/node-server";
import { bodyParser } from "@koa/bodyparser";
import express from "express";
import fastify from "fastify";
import { Hono } from "hono";
import Koa from "koa";
import { expect, onTestFinished, test } from "vitest";
import { headers, post, setUpWebhook } from "./posting.js";

const inExpress =
  (...parsers) =>
  (server) =>
    express().use("/hook", ...parsers, server.listener);

const inFastify = (parses) => async (server) => {
  const app = fastify();
  if (!parses) app.addContentTypeParser("application/json", (_request, _body, done) => done(null));
  app.post("/hook", (request, reply) => server.listener(request.raw, reply.hijack().raw, request.body));
  await app.ready();
  return app.routing;
};

const inKoa = (parses) => (server) => {
  const app = parses ? new Koa().use(bodyParser()) : new Koa();
  app.use((context) => {
    context.respond = false;
    return server.listener(context.req, context.res, context.request.body);
  });
  return app.callback();
};

const inHono = (parses) => (server) => {
  const app = new Hono().post("/hook", async ({ req }) => server.fetch(req.raw, parses ? await req.json() : undefined));
  return getRequestListener(app.fetch, { overrideGlobalObjects: false });
};

async function host(listener) {
  const http = createServer(listener).listen(0, "127.0.0.1");
  await once(http, "listening");
  onTestFinished(() => http.close().closeAllConnections());
  return `http://127.0.0.1:${http.address().port}/hook`;
}

test.each([
  ["node:http", (server) => server.listener],
  ["Express", inExpress()],
  ["Express after express.json", inExpress(express.json())],
  ["Express after express.raw", inExpress(express.raw({ type: "*/*" }))],
  ["Express after express.text", inExpress(express.text({ type: "*/*" }))],
  ["Fastify", inFastify(false)],
  ["Fastify after its parser", inFastify(true)],
  ["Koa", inKoa(false)],
  ["Koa after bodyParser", inKoa(true)],
  ["Hono", inHono(false)],
  ["Hono after req.json", inHono(true)],
  ["a fetch-style host", (server) => getRequestListener(server.fetch, { overrideGlobalObjects: false })],
])("it mounts in %s", async (_name, mount) => {
  const { server, update, texts } = await setUpWebhook({ port: undefined, path: "/hook", maxBodyBytes: 1_000 });
  const url = await host(await mount(server));
  const status = async (...args) => (await post(url, ...args)).status;

  expect([await status(update(1, "héllo")), texts()]).toEqual([200, ["héllo"]]);
  expect(await status(update(1, "a"), { headers: { "content-type": "application/json" } })).toBe(401);
  expect(await status({ no: "update" })).toBe(400);
  expect(await status(update(1, "x".repeat(2_000)))).toBe(413);
  expect(texts()).toHaveLength(1);
});

test("a body that was read and not passed on gets an answer that says so", async () => {
  const { server, update } = await setUpWebhook({ port: undefined });
  const request = new Request("http://bot/", { method: "POST", headers, body: JSON.stringify(update(1, "a")) });
  await request.json();
  const response = await server.fetch(request);
  expect([response.status, await response.text()]).toEqual([500, expect.stringMatching(/body parser/)]);
});
