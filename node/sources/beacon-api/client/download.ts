import type { ChainForkConfig } from "@lodestar/config";
import { z } from "zod";
import type { Hex } from "../../../../core/bytes.ts";
import type { Slot } from "../../../../core/chain/units.ts";
import { describeError } from "../../../../core/errors.ts";
import { type BlockInput, decodeBlockJson, decodeBlockSsz, unsupportedForkAt } from "../../../encoding/block.ts";
import { decodeEnvelopeJson, decodeEnvelopeSsz, type EnvelopeInput } from "../../../encoding/envelope.ts";
import { MAX_BLOCK_BYTES, MAX_STATE_BYTES } from "../../../encoding/limits.ts";
import type { BeaconClient } from "./client.ts";
import { ServerFault } from "./fault.ts";
import type { Limits } from "./http.ts";

const BLOCK_LIMITS: Limits = { maxBytes: MAX_BLOCK_BYTES, timeoutMs: 30_000 };

const stateSchema = z.object({ data: z.looseObject({ slot: z.coerce.number().int() }) });

/** A block by root or by slot, checked to be the one asked for. Null if the server has none. */
export async function downloadBlock(
  client: BeaconClient,
  config: ChainForkConfig,
  id: Hex | Slot,
  signal: AbortSignal,
): Promise<BlockInput | null> {
  const reply = await client.block(id, BLOCK_LIMITS, signal);
  if (!reply) return null;
  const asked = typeof id === "number" ? `the block at slot ${id}` : `block ${id}`;
  const block = decode(asked, () =>
    reply.format === "ssz" ? decodeBlockSsz(config, reply.bytes) : decodeBlockJson(config, reply.json),
  );
  if (id === block.root || id === block.slot) return block;
  // For a missed slot, some servers give the latest block before it.
  if (typeof id === "number" && block.slot < id) return null;
  throw new ServerFault("invalid", `served another block when asked for ${asked}`);
}

/** A block's envelope, checked to be the one asked for. Null if the server has none. */
export async function downloadEnvelope(
  client: BeaconClient,
  config: ChainForkConfig,
  root: Hex,
  signal: AbortSignal,
): Promise<EnvelopeInput | null> {
  const reply = await client.envelope(root, BLOCK_LIMITS, signal);
  if (!reply) return null;
  const asked = `the envelope of block ${root}`;
  const envelope = decode(asked, () =>
    reply.format === "ssz" ? decodeEnvelopeSsz(config, reply.bytes) : decodeEnvelopeJson(config, reply.json),
  );
  if (envelope.root === root) return envelope;
  throw new ServerFault("invalid", `served another envelope when asked for ${asked}`);
}

/** As SSZ, whichever format it came in. */
export async function downloadState(
  client: BeaconClient,
  config: ChainForkConfig,
  { id, timeoutMs }: { id: "finalized" | "genesis"; timeoutMs: number },
  signal: AbortSignal,
): Promise<Uint8Array> {
  const reply = await client.state(id, { maxBytes: MAX_STATE_BYTES, timeoutMs }, signal);
  if (reply.format === "ssz") return reply.bytes;
  return decode(`the ${id} state`, () => {
    const state = stateSchema.safeParse(reply.json).data?.data;
    if (!state) throw new Error("it has no data.slot");
    const unsupported = unsupportedForkAt(config, state.slot);
    if (unsupported) throw new Error(unsupported);
    const type = config.getForkTypes(state.slot).BeaconState;
    return type.serialize(type.fromJson(state));
  });
}

function decode<T>(what: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new ServerFault("invalid", `served something unreadable as ${what}: ${describeError(error)}`);
  }
}
