import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { toChainConfig } from "./chain-config.ts";
import { readConfigFile } from "./raw-config.ts";

const CLEAN = `PRESET_BASE: 'minimal'
CONFIG_NAME: 'sample'
GENESIS_FORK_VERSION: 0x00000001
ALTAIR_FORK_VERSION: 0x01000001
ALTAIR_FORK_EPOCH: 14
BELLATRIX_FORK_EPOCH: 18446744073709551615
TERMINAL_TOTAL_DIFFICULTY: 58750000000000000000001
DEPOSIT_CONTRACT_ADDRESS: 0x00000000219ab540356cbb839cbe05303d7705fa
SECONDS_PER_SLOT: 5
BLOB_SCHEDULE:
  - EPOCH: 66
    MAX_BLOBS_PER_BLOCK: 12
`;

const directory = mkdtempSync(join(tmpdir(), "slotwatch-config-"));
afterAll(() => rmSync(directory, { recursive: true }));

async function read(content) {
  writeFileSync(join(directory, "config.yaml"), content);
  return toChainConfig(await readConfigFile(join(directory, "config.yaml")));
}

test("values keep their zeros and their digits, and forks that are not named are not scheduled", async () => {
  expect(await read(CLEAN)).toMatchObject({
    GENESIS_FORK_VERSION: Uint8Array.of(0, 0, 0, 1),
    TERMINAL_TOTAL_DIFFICULTY: 58750000000000000000001n,
    ALTAIR_FORK_EPOCH: 14,
    BELLATRIX_FORK_EPOCH: Number.POSITIVE_INFINITY,
    FULU_FORK_EPOCH: Number.POSITIVE_INFINITY,
    SLOT_DURATION_MS: 5000,
    BLOB_SCHEDULE: [{ EPOCH: 66, MAX_BLOBS_PER_BLOCK: 12 }],
  });
});

test.each([
  ["a BOM", `\ufeff${CLEAN}`],
  ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
  ["UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le").swap16()],
  ["quoted values", CLEAN.replace(/: (0x\w+|\d+)$/gm, ': "$1"')],
  ["hex without 0x", CLEAN.replaceAll("0x", "")],
  ["upper-case hex", CLEAN.replace(/0x\w+/g, (hex) => hex.toUpperCase())],
  ["comments and a document marker", `---\n# A network\n${CLEAN.replace(": 14", ": 14  # soon")}`],
  ["unknown keys", `${CLEAN}EIP9999_THING: [1, {a: b}]\nNOTE: hello\n`],
  // It advises proposers and is no rule, so it must not make an index's chain another one.
  ["a gas limit schedule", `${CLEAN}GAS_LIMIT_SCHEDULE:\n  - EPOCH: 70\n    GAS_LIMIT: 60000000\n`],
  ["an empty gas limit schedule", `${CLEAN}GAS_LIMIT_SCHEDULE: []\n`],
  ["the newer key for a slot's length", CLEAN.replace("SECONDS_PER_SLOT: 5", "SLOT_DURATION_MS: 5000")],
])("a config with %s reads the same", async (_, content) => {
  expect(await read(content)).toEqual(await read(CLEAN));
});

test.each([
  ["", "the file is empty"],
  ["just words", "not a list of key: value lines"],
  [
    `${CLEAN.replace("BELLATRIX_FORK_EPOCH: 18446744073709551615", "BELLATRIX_FORK_EPOCH: 20")}BELLATRIX_FORK_VERSION: 0x02000001\nSLOT_DURATION_MS: 1500`,
    "whole seconds",
  ],
  [`${CLEAN}ALTAIR_FORK_EPOCH: 15\n`, "not valid YAML: Map keys must be unique at line 13"],
  [CLEAN.replace("'minimal'", "tiny"), 'PRESET_BASE is "tiny"'],
  [CLEAN.replace(": 14", ": 1,400"), 'ALTAIR_FORK_EPOCH is "1,400", and must be a whole number'],
  [CLEAN.replace("0x01000001", "0x010001"), "must be 4 bytes of hex"],
  [CLEAN.replace(/ALTAIR_FORK_VERSION.*\n/, ""), "ALTAIR_FORK_VERSION is missing"],
  [
    `${CLEAN}CAPELLA_FORK_EPOCH: 20\nCAPELLA_FORK_VERSION: 0x03000001`,
    "CAPELLA_FORK_EPOCH is before BELLATRIX_FORK_EPOCH",
  ],
  [CLEAN.replace("SLOT: 5", "SLOT: 0"), "cannot last zero seconds"],
])("a bad config is refused under its name (%#)", async (content, cause) => {
  await expect(read(content)).rejects.toThrow(new RegExp(`^\\S+config.yaml: .*${cause}.*$`));
});
