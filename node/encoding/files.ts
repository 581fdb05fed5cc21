import type { ChainForkConfig } from "@lodestar/config";
import type { Slot } from "../../core/chain/units.ts";
import { describeError } from "../../core/errors.ts";
import { decodeText } from "../../core/text-file.ts";
import { readInputFile } from "../input-file.ts";
import { type BlockInput, decodeBlockJson, decodeBlockSsz, slotOfBlockSsz } from "./block.ts";
import { decodeEnvelopeJson, decodeEnvelopeSsz, type EnvelopeInput } from "./envelope.ts";
import { MAX_BLOCK_BYTES, MAX_STATE_BYTES } from "./limits.ts";
import { decompressSnappy } from "./snappy.ts";

export function readStateFile<T>(path: string, parse: (ssz: Buffer) => T): Promise<T> {
  return readInputFile(path, MAX_STATE_BYTES, async (bytes) => parse(await unpack(path, bytes, MAX_STATE_BYTES)));
}

export function readBlockFile(config: ChainForkConfig, path: string): Promise<BlockInput> {
  return readInputFile(path, MAX_BLOCK_BYTES, async (bytes) =>
    isJson(path)
      ? decodeBlockJson(config, parseJson(bytes))
      : decodeBlockSsz(config, await unpack(path, bytes, MAX_BLOCK_BYTES)),
  );
}

export function readEnvelopeFile(config: ChainForkConfig, path: string): Promise<EnvelopeInput> {
  return readInputFile(path, MAX_BLOCK_BYTES, async (bytes) =>
    isJson(path)
      ? decodeEnvelopeJson(config, parseJson(bytes))
      : decodeEnvelopeSsz(config, await unpack(path, bytes, MAX_BLOCK_BYTES)),
  );
}

export async function readBlockSlot(config: ChainForkConfig, path: string): Promise<Slot> {
  if (isJson(path)) return (await readBlockFile(config, path)).slot;
  return readInputFile(path, MAX_BLOCK_BYTES, async (bytes) =>
    slotOfBlockSsz(await unpack(path, bytes, MAX_BLOCK_BYTES)),
  );
}

function isJson(path: string): boolean {
  return /\.json$/i.test(path);
}

async function unpack(path: string, bytes: Buffer, maxBytes: number): Promise<Buffer> {
  return /\.ssz_snappy$/i.test(path) ? decompressSnappy(bytes, maxBytes) : bytes;
}

function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(decodeText(bytes));
  } catch (error) {
    throw new Error(`its JSON is cut off or damaged (${describeError(error)})`);
  }
}
