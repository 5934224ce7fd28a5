// The tests that need the packed package, a registry and other runtimes. .ci/check-package runs them.
import { defineConfig } from "vitest/config";
import base from "../../vitest.config.js";

const project = (name: string, include: string, env = {}) => ({
  ...base,
  test: { ...base.test, name, include: [include], env, testTimeout: 300_000 },
});

const loaderOn = (node: string) =>
  project(node, "test/testing/playground/{load,typescript}.test.ts", { PLAY_NODE: `${process.env.RUNTIMES}/${node}` });

export default defineConfig({
  test: { projects: [project("install", "test/install/*.check.ts"), loaderOn("node20"), loaderOn("node-newest")] },
});
