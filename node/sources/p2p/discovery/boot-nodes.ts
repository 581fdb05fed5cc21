import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { ENR } from "@chainsafe/enr";
import { describeError } from "../../../../core/errors.ts";
import { decodeText } from "../../../../core/text-file.ts";
import { MIB, readInputFile } from "../../../input-file.ts";
import { isConfined, scopeOf } from "../transport/addresses.ts";
import { BOOT_NODES } from "./known-boot-nodes.ts";

export interface BootNodeChoice {
  bootNodes?: string[] | undefined;
  network?: string | undefined;
  testnetDir?: string | undefined;
}

/** The names that testnet folders have for the list. */
const FILES = ["bootstrap_nodes.yaml", "bootstrap_nodes.txt", "boot_enr.yaml"];

/**
 * The ENRs of --boot-nodes, or else the network's own. A node that listens only on loopback gets only loopback ENRs.
 */
export async function chooseBootNodes(
  { bootNodes, network, testnetDir }: BootNodeChoice,
  listenAddresses: string[],
): Promise<string[]> {
  const path = testnetDir && findList(testnetDir);
  const records =
    bootNodes ?? (path ? await readInputFile(path, MIB, parseList) : BOOT_NODES[network?.toLowerCase() ?? ""]);
  return [...new Set(records)].filter((text) => mayContact(listenAddresses, decodeRecord(text)));
}

export function mayContact(listenAddresses: readonly string[], { ip, ip6 }: ENR): boolean {
  return !isConfined(listenAddresses) || [ip, ip6].every((address) => !address || scopeOf(address) === "loopback");
}

/** Finds the boot node file, ignoring case as Windows and macOS would. */
function findList(directory: string): string | undefined {
  const names = statSync(directory, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(directory) : [];
  const [found] = FILES.flatMap((file) => names.filter((name) => name.toLowerCase() === file));
  return found && join(directory, found);
}

/** Decodes a boot node's ENR, and verifies its signature. */
export function decodeRecord(text: string): ENR {
  try {
    const enr = ENR.decodeTxt(text);
    if (!enr.getLocationMultiaddr("udp")) throw new Error("it has no IP address and UDP port");
    return enr;
  } catch (error) {
    throw new Error(`${JSON.stringify(text.slice(0, 24))} is not the record of a boot node: ${describeError(error)}`);
  }
}

/** A YAML list or plain lines, which come to the same once the punctuation is gone. */
function parseList(bytes: Uint8Array): string[] {
  const words = decodeText(bytes)
    .replace(/#.*/g, "")
    .split(/[\s,"'[\]]+/);
  const records = words.filter((word) => !/^-*$/.test(word));
  for (const record of records) decodeRecord(record);
  return records;
}
