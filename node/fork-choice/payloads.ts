import type { Hex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { ProtoNode } from "./proto-array.ts";

/** The rules of the spec's optimistic-sync.md. */

export const ZERO_HASH: Hex = `0x${"0".repeat(64)}`;

/** An engine calls a payload valid only if all before it are. */
export function markValid(node: ProtoNode): void {
  for (let block: ProtoNode | null = node; block && !block.validated; block = block.parent) block.validated = true;
}

/** The slot of the latest block in this chain that an engine has validated. */
export function validatedSlot(node: ProtoNode): Slot | null {
  let block: ProtoNode | null = node;
  while (block && !block.validated) block = block.parent;
  return block?.slot ?? null;
}

/**
 * The oldest of `node` and its ancestors that comes after the engine's latest valid payload. The zero hash stands for
 * the proof-of-work block before the merge. Null if that payload is `node`'s own, or is none that we can place.
 */
export function firstAfterValid(node: ProtoNode, latestValidHash: Hex | null): ProtoNode | null {
  let child: ProtoNode | null = null;
  for (let block: ProtoNode | null = node; block; [child, block] = [block, block.parent]) {
    if ((block.payloadHash ?? ZERO_HASH) === latestValidHash) return child;
    if (block.validated) break;
  }
  return null;
}
