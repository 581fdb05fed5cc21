import { BranchNode, LeafNode, subtreeFillToContents } from "@chainsafe/persistent-merkle-tree";
import { type BitArray, progressiveSubtreeFillToContents } from "@chainsafe/ssz";
import { type ChainConfig, createBeaconConfig, createChainForkConfig } from "@lodestar/config";
import { ForkSeq } from "@lodestar/params";
import {
  type BeaconStateAllForks,
  computeActivationExitEpoch,
  createCachedBeaconState,
} from "@lodestar/state-transition";
import type { ssz } from "@lodestar/types";
import { asBuffer, bytesEqual, toHex } from "../../core/bytes.ts";
import { describeError, required } from "../../core/errors.ts";
import type { State } from "../facts/state.ts";
import { KeyCache } from "../keys/key-cache.ts";
import { unsupportedForkAt } from "./block.ts";
import { checkStateIsExact, InexactNumberError, keepLargeNumbersInTrees } from "./large-numbers.ts";
import { packedRegistry } from "./packed-registry.ts";
import { speedUpProgressiveLists } from "./quick-lists.ts";

speedUpProgressiveLists();
keepLargeNumbersInTrees();

/** Every fork's state opens with genesis_time, genesis_validators_root, slot and fork. */
const OFFSETS = { genesisValidatorsRoot: 8, slot: 40, currentVersion: 52, end: 56 };

/** What tells one network from another, readable without decoding a state of hundreds of megabytes. */
export interface ChainIdentity {
  genesisTime: number;
  genesisValidatorsRoot: Uint8Array;
}

/** Also checks that the state is from the network that `chainConfig` describes. */
export function identityOfState(chainConfig: ChainConfig, bytes: Uint8Array): ChainIdentity {
  const buffer = asBuffer(bytes);
  if (buffer.length < OFFSETS.end) throw new Error(`it is cut off: ${buffer.length} bytes cannot hold a state`);
  const config = createChainForkConfig(chainConfig);
  const slot = slotOfState(buffer);
  const [actual, expected] = [buffer.subarray(OFFSETS.currentVersion, OFFSETS.end), config.getForkVersion(slot)].map(
    toHex,
  );
  if (actual !== expected) {
    throw new Error(
      `this is another network's state, or no state: it has fork version ${actual} at slot ${slot}, where the config of ${config.CONFIG_NAME} has ${expected}`,
    );
  }
  const unsupported = unsupportedForkAt(config, slot);
  if (unsupported) throw new Error(unsupported);
  return {
    genesisTime: Number(buffer.readBigUInt64LE(0)),
    genesisValidatorsRoot: Uint8Array.from(buffer.subarray(OFFSETS.genesisValidatorsRoot, OFFSETS.slot)),
  };
}

export function slotOfState(bytes: Uint8Array): number {
  return Number(asBuffer(bytes).readBigUInt64LE(OFFSETS.slot));
}

/** `sibling` is a state of the same chain, whose config and cache of public keys it then shares. */
export function decodeState(chainConfig: ChainConfig, bytes: Uint8Array, sibling?: State): State {
  const { genesisValidatorsRoot } = identityOfState(chainConfig, bytes);
  if (sibling && !bytesEqual(genesisValidatorsRoot, sibling.genesisValidatorsRoot)) {
    throw new Error("this is another network's state: its genesis validators root differs");
  }
  const config = sibling?.config ?? createBeaconConfig(chainConfig, genesisValidatorsRoot);
  const slot = slotOfState(bytes);
  try {
    const type = config.getForkTypes(slot).BeaconState as typeof ssz.phase0.BeaconState;
    const view = deserializeState(type, bytes);
    if (view.balances.length !== view.validators.length) throw new Error("it has not one balance per validator");
    checkStateIsExact(type, bytes);
    const state = createCachedBeaconState(view, {
      config,
      pubkeyCache: sibling?.epochCtx.pubkeyCache ?? new KeyCache(),
    });
    if (config.getForkSeq(slot) < ForkSeq.electra) restoreExitQueue(state);
    return state;
  } catch (error) {
    if (error instanceof InexactNumberError) throw error;
    const expected = `a ${config.getForkName(slot)} state of the ${config.PRESET_BASE} preset`;
    throw new Error(
      `cannot decode it as ${expected}: it is cut off, damaged or from another network (${describeError(error)})`,
    );
  }
}

/** As the type's own `deserializeToViewDU`, but for the validators. Any fork's type will do. */
function deserializeState(type: typeof ssz.phase0.BeaconState, uint8Array: Uint8Array): BeaconStateAllForks {
  const dataView = new DataView(uint8Array.buffer, uint8Array.byteOffset, uint8Array.length);
  const ranges = type.getFieldRanges(dataView, 0, uint8Array.length);
  const { activeFields } = type as { activeFields?: BitArray };
  const progressive = activeFields !== undefined;
  const fields = type.fieldsEntries.map(({ fieldName, fieldType }, position) => {
    const { start, end } = required(ranges[position], "a field of the state");
    return fieldName === "validators"
      ? packedRegistry(uint8Array.subarray(start, end), { progressive })
      : fieldType.tree_deserializeFromBytes({ uint8Array, dataView }, start, end);
  });
  if (!progressive) return type.getViewDU(subtreeFillToContents(fields, type.depth));
  // From Gloas on the root also has a mask of the fields in use.
  const mask = new Uint8Array(32);
  mask.set(activeFields.uint8Array);
  return type.getViewDU(new BranchNode(progressiveSubtreeFillToContents(fields), LeafNode.fromRoot(mask)));
}

/**
 * On loading a state Lodestar moves past an exit epoch that is full. The spec decides when the next exit comes,
 * and by then the churn limit may have risen.
 */
function restoreExitQueue({ epochCtx, validators }: State): void {
  if (epochCtx.exitQueueChurn > 0 || epochCtx.exitQueueEpoch === computeActivationExitEpoch(epochCtx.epoch)) return;
  epochCtx.exitQueueEpoch--;
  validators.forEachValue(({ exitEpoch }) => {
    if (exitEpoch === epochCtx.exitQueueEpoch) epochCtx.exitQueueChurn++;
  });
}
