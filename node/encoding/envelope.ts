import type { ChainForkConfig } from "@lodestar/config";
import { ForkSeq } from "@lodestar/params";
import { type gloas, ssz } from "@lodestar/types";
import { type Hex, toHex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import { describeError } from "../../core/errors.ts";
import { checkExact, checkedSlot, depositsAmong, unsupportedForkAt } from "./block.ts";

/** A decoded payload envelope, not yet verified. */
export interface EnvelopeInput {
  signed: gloas.SignedExecutionPayloadEnvelope;
  ssz: Uint8Array;
  /** Of the block whose payload this is. */
  root: Hex;
  slot: Slot;
}

const TYPE = ssz.gloas.SignedExecutionPayloadEnvelope;

export function decodeEnvelopeSsz(config: ChainForkConfig, bytes: Uint8Array): EnvelopeInput {
  const signed = decode(() => TYPE.deserialize(bytes));
  const { payload, executionRequests } = signed.message;
  const slot = checkedSlot(String(payload.slotNumber));
  if (config.getForkSeq(slot) < ForkSeq.gloas) {
    throw new Error(`it is an envelope for slot ${slot}, where ${config.CONFIG_NAME} has not reached the gloas fork`);
  }
  const unsupported = unsupportedForkAt(config, slot);
  if (unsupported) throw new Error(unsupported);
  const amounts = depositsAmong(executionRequests).map(({ amount }) => amount);
  checkExact([payload.blockNumber, payload.gasLimit, payload.gasUsed, ...amounts]);
  return toEnvelopeInput(signed, bytes);
}

/** Beacon API JSON, with or without its `data` wrapper. */
export function decodeEnvelopeJson(config: ChainForkConfig, json: unknown): EnvelopeInput {
  const envelope = (json as { data?: unknown } | null)?.data ?? json;
  // Through SSZ once, because the JSON decoder does not check all lengths and ranges.
  const bytes = decode(() => TYPE.serialize(TYPE.fromJson(envelope)));
  return decodeEnvelopeSsz(config, bytes);
}

export function toEnvelopeInput(signed: gloas.SignedExecutionPayloadEnvelope, bytes?: Uint8Array): EnvelopeInput {
  const { beaconBlockRoot, payload } = signed.message;
  return { signed, ssz: bytes ?? TYPE.serialize(signed), root: toHex(beaconBlockRoot), slot: payload.slotNumber };
}

function decode<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new Error(
      `cannot decode it as a signed payload envelope: it is cut off, damaged or something else (${describeError(error)})`,
    );
  }
}
