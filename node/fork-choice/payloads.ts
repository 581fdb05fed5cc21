import type { Hex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { ProtoNode } from "./proto-array.ts";

/** The rules of the spec's optimistic-sync.md. */

export const ZERO_HASH: Hex = `0x${"0".repeat(64)}`;

/** The block whose payload this one's builds on, if that is in the tree. */
export function payloadParent(node: ProtoNode): ProtoNode | null {
  let block = node;
  while (block.parent && block.parentStatus === "empty") block = block.parent;
  return block.parent;
}

/** An engine calls a payload valid only if all before it are. */
export function markValid(node: ProtoNode): void {
  for (let block: ProtoNode | null = node; block && !block.validated; block = payloadParent(block)) {
    block.validated = true;
  }
}

/** The slot of the latest block in this chain up to which an engine has validated every payload. */
export function validatedSlot(node: ProtoNode): Slot | null {
  let latest: Slot | null = null;
  let isFull = node.revealed;
  for (let block: ProtoNode | null = node; block; block = block.parent) {
    latest ??= block.slot;
    if (isFull && block.validated) return latest;
    if (isFull) latest = null;
    isFull = block.parentStatus === "full";
  }
  return null;
}

/**
 * The oldest of `node` and its ancestors that comes after the engine's latest valid payload. The zero hash stands for
 * the proof-of-work block before the merge. Null if that payload is `node`'s own, or is not in the tree.
 */
export function firstAfterValid(node: ProtoNode, latestValidHash: Hex | null): ProtoNode | null {
  let child: ProtoNode | null = null;
  for (let block: ProtoNode | null = node; block; [child, block] = [block, payloadParent(block)]) {
    if ((block.payloadHash ?? ZERO_HASH) === latestValidHash) return child;
    if (block.validated) break;
    if (block.parentPayloadHash && block.parentPayloadHash === latestValidHash) return block;
  }
  return null;
}
