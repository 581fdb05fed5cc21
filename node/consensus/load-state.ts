import { BranchNode, LeafNode, subtreeFillToContents } from "@chainsafe/persistent-merkle-tree";
import { type BitArray, progressiveSubtreeFillToContents } from "@chainsafe/ssz";
import { type ChainConfig, createBeaconConfig } from "@lodestar/config";
import { ForkSeq } from "@lodestar/params";
import { type BeaconStateAllForks, createCachedBeaconState } from "@lodestar/state-transition";
import type { ssz } from "@lodestar/types";
import { bytesEqual } from "../../core/bytes.ts";
import { describeError, required } from "../../core/errors.ts";
import { identityOfState, slotOfState } from "../encoding/state.ts";
import { cached } from "./lodestar/cached-state.ts";
import { restoreExitQueue } from "./lodestar/exit-queue.ts";
import { KeyCache } from "./lodestar/key-cache.ts";
import { checkStateIsExact, InexactNumberError, keepLargeNumbersInTrees } from "./lodestar/large-numbers.ts";
import { packedRegistry } from "./lodestar/packed-registry.ts";
import { speedUpProgressiveLists } from "./lodestar/quick-lists.ts";
import type { State } from "./state.ts";

speedUpProgressiveLists();
keepLargeNumbersInTrees();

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
      pubkeyCache: sibling ? cached(sibling).epochCtx.pubkeyCache : new KeyCache(),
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
