import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { processSlots } from "@lodestar/state-transition";
import { eraGroup } from "../../node/devnet/era-group.ts";

const ERA_SLOTS = 64;

/**
 * Writes a line of blocks (`{slot, ssz, post}`) as era files, and returns their paths by era.
 * `withFirstBlock` is the format's rule; some writers save the state before that block instead.
 */
export async function writeEras(directory, genesis, blocks, { withFirstBlock = true, ...format } = {}) {
  const paths = [];
  for (let slot = 0; slot <= blocks.at(-1).slot; slot += ERA_SLOTS) {
    const latest = blocks.findLast((block) => block.slot < slot + Number(withFirstBlock))?.post ?? genesis;
    const inEra = blocks.filter((block) => slot - ERA_SLOTS <= block.slot && block.slot < slot);
    paths.push(join(directory, `test-${String(paths.length).padStart(5, "0")}-00000000.era`));
    writeFileSync(paths.at(-1), await eraGroup(processSlots(latest, slot), inEra, format));
  }
  return paths;
}
