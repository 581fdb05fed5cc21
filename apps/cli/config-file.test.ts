import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { afterAll, expect, test } from "vitest";
import { loadSettings } from "./config-file.ts";
import { httpFlags } from "./flags/http.ts";
import { historyFlags, sourceFlags } from "./flags/node.ts";
import { storageFlags } from "./flags/storage.ts";

const directory = mkdtempSync(join(tmpdir(), "slotwatch-settings-"));
afterAll(() => rmSync(directory, { recursive: true }));

async function flagsFrom(content) {
  const path = join(directory, "slotwatch.yaml");
  writeFileSync(path, content);
  const program = new Command();
  for (const option of [...sourceFlags(), ...historyFlags(), ...storageFlags(), ...httpFlags()])
    program.addOption(option);
  try {
    await loadSettings(program, ["--config", path]);
    return program.parse([], { from: "user" }).opts();
  } finally {
    for (const name of Object.keys(process.env)) if (name.startsWith("SLOTWATCH_")) delete process.env[name];
  }
}

const CLEAN = `network: hoodi
beacon-api:
  - http://a:5052
  - http://u:p,w@b:5052
port: 8080
genesis-backfill: true
reconstruct-historic-states: false
redis-url:
`;

test("settings have the names of the flags, and their types", async () => {
  const flags = await flagsFrom(CLEAN);
  expect(flags).toMatchObject({
    network: "hoodi",
    beaconApi: ["http://a:5052", "http://u:p,w@b:5052"],
    port: 8080,
    genesisBackfill: true,
  });
  expect([flags.reconstructHistoricStates, flags.redisUrl]).toEqual([undefined, undefined]);
});

test("a variable wins over the file, unless it is empty", async () => {
  Object.assign(process.env, { SLOTWATCH_PORT: "81", SLOTWATCH_NETWORK: "" });
  expect(await flagsFrom(CLEAN)).toMatchObject({ port: 81, network: "hoodi" });
});

test.each([
  ["a BOM and CRLF", `\ufeff${CLEAN.replaceAll("\n", "\r\n")}`],
  ["UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
  [
    "other spellings",
    CLEAN.replace("beacon-api", "beaconApi")
      .replace("port", "SLOTWATCH_PORT")
      .replace("genesis-backfill: true", "genesis_backfill: Yes"),
  ],
  ["quotes and comments", CLEAN.replace("8080", '"8080" # public')],
])("a file with %s reads the same", async (_, content) => {
  expect(await flagsFrom(content)).toEqual(await flagsFrom(CLEAN));
});

test.each([
  ["prot: 80", '"prot" is no setting'],
  ["port: http", "port is invalid. It must be a whole number"],
  ["log-level: loud", "log-level is invalid. Allowed choices are"],
  ["port: [1, 2]", "port takes a single value"],
  ["genesis-backfill: maybe", "must be true or false"],
  ["data-dir: a\ndata_dir: b", "data-dir is set twice"],
  ["port = 80", "not a list of key: value lines"],
])("%j is refused under the file's name", async (content, cause) => {
  await expect(flagsFrom(content)).rejects.toThrow(new RegExp(`slotwatch.yaml: .*${cause}`));
});
