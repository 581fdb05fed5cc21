import type { CachedBeaconStateAllForks } from "@lodestar/state-transition";
import type { Slot } from "@lodestar/types";
import { toRootHex } from "@lodestar/utils";
import { bytesEqual } from "../../core/bytes.ts";
import { decodeState } from "../consensus/load-state.ts";
import { cached } from "../consensus/lodestar/cached-state.ts";
import { stateTransition } from "../consensus/state-transition.ts";
import { Devnet, type DevnetOptions, type ProducedBlock } from "./devnet.ts";

/** By this slot the demo is in Fulu, and all that its history does to validators has taken effect. */
export const DEMO_FULU_SLOTS = 160;

export interface Chain {
  genesis: CachedBeaconStateAllForks;
  /** Orphans included, in slot order. */
  blocks: ProducedBlock[];
  /** The post-state of the last canonical block at or before `slot`. */
  stateAt: (slot: Slot) => CachedBeaconStateAllForks;
}

export function generate(options: DevnetOptions, lastSlot: Slot): Chain {
  const devnet = new Devnet(options);
  const genesis = devnet.genesis();
  const blocks = [...devnet.slots(genesis, 1).take(lastSlot)].flatMap(({ produced }) => produced ?? []);
  const stateAt = (slot: Slot) => blocks.findLast(({ post, orphan }) => !orphan && post.slot <= slot)?.post ?? genesis;
  return { genesis, blocks, stateAt };
}

/** The state as a new process would read it from disk, sharing no cache with the original. */
export function reload(state: CachedBeaconStateAllForks): CachedBeaconStateAllForks {
  return cached(decodeState(state.config, state.serialize()));
}

export function blockRoot({ block, post }: ProducedBlock): string {
  return toRootHex(post.config.getForkTypes(post.slot).BeaconBlock.hashTreeRoot(block.message));
}

export function blockBytes({ block, post }: ProducedBlock): Buffer {
  return Buffer.from(post.config.getForkTypes(post.slot).SignedBeaconBlock.serialize(block));
}

/** Decodes each block and applies it with every signature and state root checked. Throws if one is invalid. */
export function verify({ genesis, blocks }: Chain): void {
  const states = new Map<string, CachedBeaconStateAllForks>();
  for (const produced of blocks) {
    const block = genesis.config.getForkTypes(produced.post.slot).SignedBeaconBlock.deserialize(blockBytes(produced));
    const parent = states.get(toRootHex(block.message.parentRoot)) ?? reload(genesis);
    const post = cached(stateTransition(parent, block, { verifySignatures: true }));
    if (!bytesEqual(post.hashTreeRoot(), block.message.stateRoot)) throw new Error(`wrong state root at ${post.slot}`);
    states.set(blockRoot(produced), post);
  }
}
