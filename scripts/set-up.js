// Makes a checkout ready: installs and builds whatever has changed since the last time. It runs on the host's own Node.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

// The `npm ci` below runs this again, as the package's `prepare`.
if (process.env.IS_INSTALLING_SLOTWATCH) process.exit(0);

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const NOT_SOURCE = /^(\.next|generated|node_modules|next-env\.d\.ts)$|\.test\.tsx?$|\.tsbuildinfo$/;
const SHARED_INPUTS = ["package-lock.json", "tsconfig.json", "prisma", "core", "scripts"];
const SERVER_INPUTS = ["apps/web/server", "apps/web/shared", "apps/web/format"];
// Pages import only types from the server, so a change there needs no Next build.
const PAGE_INPUTS = readdirSync("apps/web")
  .filter((name) => name !== "server" && !NOT_SOURCE.test(name))
  .sort()
  .map((name) => `apps/web/${name}`);

const env = {
  ...process.env,
  // The tools run on the Node 24 in there, and send no telemetry.
  PATH: [join(process.cwd(), "node_modules", ".bin"), process.env.PATH].join(delimiter),
  CHECKPOINT_DISABLE: "1",
  NEXT_TELEMETRY_DISABLED: "1",
};

if (!isInstalled()) {
  console.error("Installing dependencies...");
  const flags = ["--include=dev", "--include=optional", "--no-audit", "--no-fund", "--no-global"];
  run("npm", ["ci", ...flags], { ...process.env, IS_INSTALLING_SLOTWATCH: "1" });
}
build("core/db/generated", "the database client", ["package-lock.json", "prisma"], () => {
  run("prisma", ["generate", "--config", "prisma/prisma.config.js", "--no-hints"]);
});
build(
  "dist",
  "the node, the worker and the server",
  [...SHARED_INPUTS, "node", "worker", "apps/cli", ...SERVER_INPUTS],
  () => {
    rmSync("dist", { recursive: true, force: true });
    run("tsc", []);
  },
);
build("apps/web/.next", "the explorer", [...SHARED_INPUTS, ...PAGE_INPUTS], () => {
  run("next", ["build", "apps/web"]);
  run("node", ["scripts/name-externals.js"]);
});
build("dist/client", "the API's types", [...SHARED_INPUTS, ...SERVER_INPUTS], () => {
  run("node", ["scripts/client-types.js"]);
});

/** npm records what it installed. Optional packages may rightly be absent, as most are for other platforms. */
function isInstalled() {
  const packagesOf = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, "utf8")).packages : {});
  const installed = packagesOf("node_modules/.package-lock.json");
  return Object.entries(packagesOf("package-lock.json")).every(
    ([path, { version, optional }]) =>
      path === "" || (installed[path] ? installed[path].version === version : optional),
  );
}

function build(output, description, inputs, step) {
  const stamp = join(output, "inputs.sha256");
  const digest = inputs.reduce(addToHash, createHash("sha256")).digest("hex");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  console.error(`Building ${description}...`);
  rmSync(stamp, { force: true });
  step();
  mkdirSync(dirname(stamp), { recursive: true });
  writeFileSync(stamp, digest);
}

function addToHash(hash, path) {
  if (!statSync(path).isDirectory()) return hash.update(path).update(readFileSync(path));
  const names = readdirSync(path).filter((name) => !NOT_SOURCE.test(name));
  return names.sort().reduce((sum, name) => addToHash(sum, join(path, name)), hash);
}

/** Quiet unless it fails. */
function run(command, args, environment = env) {
  const { status, stdout, stderr, error } = spawnSync(command, args, { env: environment, encoding: "utf8" });
  if (status === 0) return;
  console.error(
    `${stdout ?? ""}${stderr ?? ""}\`${command} ${args.join(" ")}\` failed${error ? `: ${error.message}` : ""}`,
  );
  process.exit(1);
}
