import { GENESIS_SLOT } from "@lodestar/params";
import type { Slot } from "@lodestar/types";
import type { Context } from "./context.ts";
import { countOccurrences } from "./scenario.ts";

export function isOrphanSlot(context: Context, slot: Slot): boolean {
  return slot > GENESIS_SLOT && hasOrphanSlot(context, slot, slot);
}

export function hasOrphanSlot({ scenario }: Context, first: Slot, last: Slot): boolean {
  if (first > last) return false;
  return scenario.orphanBranches.some((branch) => countOccurrences(branch, first - branch.length + 1, last) > 0);
}
