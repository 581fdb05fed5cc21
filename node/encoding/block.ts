import type { ChainForkConfig } from "@lodestar/config";
import type { BeaconBlockBody, gloas, SignedBeaconBlock } from "@lodestar/types";
import { asBuffer, type Hex, toHex } from "../../core/bytes.ts";
import { isSupportedFork } from "../../core/chain/chain-spec.ts";
import { payloadOf } from "../../core/chain/payload.ts";
import { MAX_STORED_INTEGER, type Slot } from "../../core/chain/units.ts";
import { describeError } from "../../core/errors.ts";
import type { State } from "../consensus/state.ts";

/** A signed block opens with the offset of its message, and then its signature. */
const MESSAGE_OFFSET = 4 + 96;

/** A decoded block, not yet verified. */
export interface BlockInput {
  signed: SignedBeaconBlock;
  ssz: Uint8Array;
  root: Hex;
  parentRoot: Hex;
  slot: Slot;
}

export function slotOfBlockSsz(bytes: Uint8Array): Slot {
  const buffer = asBuffer(bytes);
  if (buffer.length < MESSAGE_OFFSET + 8) throw new Error(`it is cut off: ${buffer.length} bytes cannot hold a block`);
  if (buffer.readUInt32LE(0) !== MESSAGE_OFFSET) throw new Error("this is not a signed beacon block in SSZ");
  return checkedSlot(buffer.readBigUInt64LE(MESSAGE_OFFSET).toString());
}

/** It follows the slot and the proposer's index in every fork. */
export function parentRootOfBlockSsz(bytes: Uint8Array): Hex {
  return toHex(bytes.subarray(MESSAGE_OFFSET + 16, MESSAGE_OFFSET + 48));
}

export function decodeBlockSsz(config: ChainForkConfig, ssz: Uint8Array): BlockInput {
  const signed = decodeAt(config, slotOfBlockSsz(ssz), (type) => type.deserialize(ssz));
  checkExact(inexactNumbers(signed.message.body));
  return toBlockInput(config, signed, ssz);
}

/** Lodestar holds these uint64s as doubles. No real chain comes near the limit, but past it the root would be wrong. */
export function checkExact(numbers: readonly number[]): void {
  if (!numbers.every(Number.isSafeInteger)) {
    throw new Error(
      "it has a block number, gas figure or deposit amount of 2^53 or more, which slotwatch cannot verify",
    );
  }
}

function inexactNumbers(body: BeaconBlockBody): number[] {
  const { blockNumber = 0, gasLimit = 0, gasUsed = 0 } = payloadOf(body) ?? {};
  const deposits = [
    ...body.deposits.map(({ data }) => data),
    ...("executionRequests" in body ? body.executionRequests.deposits : []),
    ...("parentExecutionRequests" in body ? depositsAmong(body.parentExecutionRequests) : []),
  ];
  return [blockNumber, gasLimit, gasUsed, ...deposits.map(({ amount }) => amount)];
}

export function depositsAmong({ deposits, builderDeposits }: gloas.ExecutionRequests): { amount: number }[] {
  return [...deposits, ...builderDeposits];
}

/** Beacon API JSON, with or without its `data` wrapper. */
export function decodeBlockJson(config: ChainForkConfig, json: unknown): BlockInput {
  const block = (json as { data?: unknown } | null)?.data ?? json;
  const slot = (block as { message?: { slot?: unknown } } | null)?.message?.slot;
  if (slot === undefined) throw new Error("this is not a signed beacon block: it has no message.slot");
  // Through SSZ once, because the JSON decoder does not check all lengths and ranges.
  const ssz = decodeAt(config, checkedSlot(String(slot)), (type) => type.serialize(type.fromJson(block)));
  return decodeBlockSsz(config, ssz);
}

export function toBlockInput(config: ChainForkConfig, signed: SignedBeaconBlock, ssz?: Uint8Array): BlockInput {
  const { slot, parentRoot } = signed.message;
  const types = config.getForkTypes(slot);
  return {
    signed,
    ssz: ssz ?? types.SignedBeaconBlock.serialize(signed),
    root: toHex(types.BeaconBlock.hashTreeRoot(signed.message)),
    parentRoot: toHex(parentRoot),
    slot,
  };
}

/** It is empty but for the root of the state. */
export function genesisBlock(genesis: State): BlockInput {
  const signed = genesis.config.getForkTypes(0).SignedBeaconBlock.defaultValue();
  signed.message.stateRoot = genesis.hashTreeRoot();
  return toBlockInput(genesis.config, signed);
}

/** From Gloas on a block carries no payload, only a builder's promise of one. Null before. */
export function bidOf({ signed: { message } }: Pick<BlockInput, "signed">): gloas.ExecutionPayloadBid | null {
  return "signedExecutionPayloadBid" in message.body ? message.body.signedExecutionPayloadBid.message : null;
}

export function blobCommitmentsOf(block: BlockInput): Uint8Array[] {
  const { body } = block.signed.message;
  return "blobKzgCommitments" in body ? body.blobKzgCommitments : (bidOf(block)?.blobKzgCommitments ?? []);
}

export function blobCountOf(block: BlockInput): number {
  return blobCommitmentsOf(block).length;
}

/** Says why, if this build cannot verify the fork at `slot`. */
export function unsupportedForkAt(config: ChainForkConfig, slot: Slot): string | null {
  const { name, epoch } = config.getForkInfo(slot);
  if (isSupportedFork(name)) return null;
  return `slot ${slot} is in the ${name} fork (from epoch ${epoch}), which this version of slotwatch cannot verify`;
}

export function checkedSlot(text: string): Slot {
  if (!/^\d+$/.test(text) || Number(text) > MAX_STORED_INTEGER) throw new Error(`its slot, ${text}, is out of range`);
  return Number(text);
}

type BlockType = ReturnType<ChainForkConfig["getForkTypes"]>["SignedBeaconBlock"];

function decodeAt<T>(config: ChainForkConfig, slot: Slot, decode: (type: BlockType) => T): T {
  const unsupported = unsupportedForkAt(config, slot);
  if (unsupported) throw new Error(unsupported);
  try {
    return decode(config.getForkTypes(slot).SignedBeaconBlock);
  } catch (error) {
    const expected = `the ${config.getForkName(slot)} block that ${config.CONFIG_NAME} has at slot ${slot}`;
    throw new Error(
      `cannot decode it as ${expected}: it is cut off, damaged or from another network (${describeError(error)})`,
    );
  }
}
