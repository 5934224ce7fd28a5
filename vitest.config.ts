import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const src = fileURLToPath(new URL("src", import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^tg-ring$/, replacement: `${src}/index.ts` },
      { find: /^tg-ring\/testing$/, replacement: `${src}/testing/index.ts` },
      { find: /^tg-ring\/(.+)$/, replacement: `${src}/$1.ts` },
    ],
  },
  test: {
    include: ["test/**/*.test.ts"],
    // Most tests wait more than they compute, so two cores can run more than two.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    // Many tests start processes and databases, on machines that may be busy.
    testTimeout: 60_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 20_000, interval: 10 } },
  },
});
