#!/usr/bin/env node
import { messageOfError } from "../logger.js";
import { runCommand, UsageError } from "./commands.js";

// A reader such as `head` may leave early.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") process.exit();
  throw error;
});

try {
  await runCommand(process.argv.slice(2));
} catch (error) {
  const isUsage = error instanceof UsageError;
  console.error(`tg-ring: ${messageOfError(error)}${isUsage ? '\nRun "tg-ring --help" for the commands.' : ""}`);
  process.exitCode = isUsage ? 2 : 1;
}
