#!/usr/bin/env node
// Any Node from 20 on can run this file. slotwatch itself needs Node 24, which npm installs beside it for older hosts.
import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import { fileURLToPath } from "node:url";
import { findNode, REQUIRED_NODE } from "./find-node.js";

const main = new URL("../dist/apps/cli/main.js", import.meta.url);
const node = findNode();

if (!existsSync(main)) {
  fail("this checkout is not built; run `npm run build`");
} else if (node === null) {
  fail(`Node ${REQUIRED_NODE} or later is needed, and npm has none for ${process.platform} on ${process.arch}`);
} else if (node === process.execPath) {
  await import(main.href);
} else {
  // The IPC channel closes however this process ends, which tells the child to stop.
  const stdio = ["inherit", "inherit", "inherit", "ipc"];
  const child = spawn(node, [fileURLToPath(main), ...process.argv.slice(2)], { stdio });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => child.kill(signal));
  child.on("error", (error) => fail(`cannot start ${node}: ${error.message}`));
  child.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
}

function fail(message) {
  console.error(`slotwatch: ${message}`);
  process.exit(1);
}
