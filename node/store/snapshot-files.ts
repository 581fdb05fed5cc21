import { existsSync, readFileSync, rmSync } from "node:fs";
import { crc32 } from "node:zlib";
import type { ChainConfig } from "@lodestar/config";
import { compress } from "snappy";
import { writeFileAtomically, writeLargeFileAtomically } from "../../core/atomic-file.ts";
import { decodeState } from "../consensus/load-state.ts";
import type { State } from "../consensus/state.ts";
import { decompressUnchecked } from "../encoding/snappy.ts";
import { type Branch, startBranch } from "../facts/branch.ts";
import { InclusionLog } from "../facts/inclusion-log.ts";
import { readOrDamaged } from "./damaged-file.ts";

/** A snapshot as it is kept: the state as snappy-compressed SSZ, and its inclusion log. */
export interface SnapshotBytes {
  state: Uint8Array;
  inclusions: Uint8Array;
}

const PARTS = ["state", "inclusions"] as const;

/**
 * A snapshot's files. The CRC file exists because raw snappy has no checksum: a state with a flipped bit would load,
 * and every later block would seem invalid. Snapshots of slotwatch 0.1.0 have no CRC file.
 */
function pathsOf(state: string) {
  const sibling = (extension: string) => state.replace(/ssz_snappy$/, extension);
  return { state, inclusions: sibling("inclusions"), checksums: sibling("crc32") };
}

export async function encodeSnapshot({ state, inclusions }: Branch): Promise<SnapshotBytes> {
  return { inclusions: inclusions.encode(), state: await compress(state.serialize()) };
}

/** The state's file comes last, as it is the one that makes a snapshot exist. */
export async function writeSnapshotFiles(path: string, bytes: SnapshotBytes): Promise<void> {
  const paths = pathsOf(path);
  await writeLargeFileAtomically(paths.inclusions, bytes.inclusions);
  writeFileAtomically(paths.checksums, `${PARTS.map((part) => crc32(bytes[part])).join(" ")}\n`, { flush: true });
  await writeLargeFileAtomically(paths.state, bytes.state);
}

/** Throws a DamagedFileError that names the file at fault, as `decodeSnapshot` does. */
export function readSnapshotFiles(path: string): SnapshotBytes {
  const paths = pathsOf(path);
  const checksums = existsSync(paths.checksums) ? /^(\d+) (\d+)\n$/.exec(readFileSync(paths.checksums, "utf8")) : null;
  const read = (part: keyof SnapshotBytes) =>
    readOrDamaged(paths[part], () => {
      const data = readFileSync(paths[part]);
      if (checksums && crc32(data) !== Number(checksums[PARTS.indexOf(part) + 1])) throw new Error("wrong checksum");
      return data;
    });
  return { state: read("state"), inclusions: read("inclusions") };
}

export function decodeSnapshot(path: string, bytes: SnapshotBytes, config: ChainConfig, sibling?: State): Branch {
  const inclusions = readOrDamaged(pathsOf(path).inclusions, () => InclusionLog.decode(bytes.inclusions));
  return readOrDamaged(path, () =>
    startBranch(decodeState(config, decompressUnchecked(bytes.state), sibling), inclusions),
  );
}

export function removeSnapshotFiles(path: string): void {
  for (const file of Object.values(pathsOf(path))) rmSync(file, { force: true });
}
