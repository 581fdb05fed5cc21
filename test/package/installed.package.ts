import { execFileSync } from "node:child_process";
import { chownSync, cpSync, globSync, lstatSync, mkdirSync, readFileSync, realpathSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, test } from "vitest";
import { REFERENCE_CHAIN, scratchDir } from "../support/scratch.ts";
import { slotwatch, startServer, waitFor } from "../support/slotwatch.ts";

const { PACKAGE_FROM: source = "tarball", PACKAGE_CHAIN: chainSource = REFERENCE_CHAIN } = process.env;
const { dependencies } = JSON.parse(readFileSync("package.json", "utf8"));
/** Without the checkout's own Node 24. */
const PATH = process.env.PATH.split(delimiter)
  .filter((folder) => !folder.includes("node_modules"))
  .join(delimiter);
const hostEnv = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^npm_(?!config)/.test(name))),
  PATH,
};
const host = (command, args, cwd = ".") => execFileSync(command, args, { env: hostEnv, cwd, encoding: "utf8" }).trim();

const [project, chain] = [scratchDir(), scratchDir()];
const nodes = { "the host's Node": join(scratchDir(), "node"), "Node 24": join(scratchDir(), "node") };
const users =
  process.getuid() === 0 ? { root: {}, "an ordinary user": { uid: 65_534, gid: 65_534 } } : { "this user": {} };

beforeAll(() => {
  // Copies, since an ordinary user may not be able to reach the originals.
  cpSync(realpathSync(host("node", ["-p", "process.execPath"])), nodes["the host's Node"]);
  cpSync(realpathSync(process.execPath), nodes["Node 24"]);
  cpSync(chainSource, chain, { recursive: true });
  const flags = ["--prefix", project, "--no-audit", "--no-fund"];
  if (source === "git") return void host("npm", ["install", `git+${pathToFileURL(".")}`, ...flags], project);
  const tarball = host("npm", ["pack", "--silent", "--pack-destination", project]).split("\n").at(-1);
  // Many install so, and it leaves the embedded Postgres without its symlinks.
  host("npm", ["install", `./${tarball}`, "--ignore-scripts", ...flags], project);
});

test("each pinned dependency has its version, and the chain's libraries are there once", () => {
  const installed = JSON.parse(readFileSync(join(project, "package-lock.json"), "utf8")).packages;
  const versionsOf = (name) =>
    Object.keys(installed).flatMap((path) => (path.endsWith(`node_modules/${name}`) ? [installed[path].version] : []));
  for (const [name, version] of Object.entries(dependencies)) {
    expect(versionsOf(name), name).toContain(version);
    if (/^@lodestar\/|^@chainsafe\/(ssz|persistent|blst)/.test(name)) expect(versionsOf(name), name).toHaveLength(1);
  }
});

const filesOf = (folder) =>
  globSync(["**", "**/.*", "**/.*/**"], { cwd: folder }).map(
    (path) => `${path} ${lstatSync(join(folder, path)).mtimeMs}`,
  );

async function expectPages({ url }, paths) {
  for (const path of paths) {
    const response = await fetch(url + path);
    expect(response.status, path).toBe(200);
    const [, script] = /<script src="([^"]+)"/.exec(await response.text());
    expect((await fetch(url + script)).status, script).toBe(200);
  }
}

/** Each Node and each user, and with PACKAGE_EVERY_PAIR all four pairs. */
const pairs = Object.keys(nodes)
  .flatMap((node, row) => Object.keys(users).map((user, column) => ({ node, user, isDiagonal: row === column })))
  .filter(({ isDiagonal }) => isDiagonal || process.env.PACKAGE_EVERY_PAIR || process.getuid() !== 0);

describe.each(pairs)("on $node, as $user", ({ node, user }) => {
  const [outside, dataDirs] = [scratchDir(), scratchDir()];
  const [cwd, HOME, TMPDIR] = ["cwd", "home", "tmp"].map((name) => join(outside, name));
  const command = [nodes[node], join(project, "node_modules/.bin/slotwatch")];
  const options = { ...users[user], command, cwd, env: { PATH, HOME, TMPDIR, NODE_COMPILE_CACHE: undefined } };

  test("it runs the demo, imports a chain and serves it, and writes only in its data directory", async () => {
    for (const folder of [cwd, HOME, TMPDIR]) mkdirSync(folder);
    if (options.uid) for (const folder of [cwd, HOME, TMPDIR, dataDirs]) chownSync(folder, options.uid, options.gid);
    const before = [filesOf(outside), filesOf(project)];
    {
      await using demo = await startServer(["--data-dir", join(dataDirs, "demo")], options);
      await waitFor("the demo's blocks", async () => (await demo.status()).head_slot > 24);
      await expectPages(demo, ["/", "/validators/3", "/api-docs"]);
    }
    const storage = ["--data-dir", join(dataDirs, "chain")];
    await slotwatch(["import", chain, ...storage], options);
    {
      await using server = await startServer(["serve", ...storage], options);
      const { head_slot, unexplained_entries } = await server.status();
      expect(unexplained_entries).toBe(0);
      await expectPages(server, ["/", `/slots/${head_slot}`, "/validators/3"]);
    }
    expect([filesOf(outside), filesOf(project)]).toEqual(before);
  });
});
