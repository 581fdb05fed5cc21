import { setTimeout as sleep } from "node:timers/promises";
import { required } from "../../core/errors.ts";
import type { BeaconNode } from "../beacon-node.ts";
import { decodeState } from "../consensus/load-state.ts";
import { DEMO_HISTORY_SLOTS, demoOptions } from "../devnet/demo.ts";
import { Devnet } from "../devnet/devnet.ts";
import { toBlockInput } from "../encoding/block.ts";
import { toEnvelopeInput } from "../encoding/envelope.ts";
import type { Source } from "./source.ts";

/**
 * The built-in devnet as a source: its history at once, and then a block each slot.
 * Its clock stands still while slotwatch is stopped, so that a restart never has days of blocks to make up.
 */
export function openDemo(storedGenesisTime: number | null): Source {
  const slotMs = demoOptions(0).config.SLOT_DURATION_MS;
  const options = demoOptions(storedGenesisTime ?? Math.floor((Date.now() - DEMO_HISTORY_SLOTS * slotMs) / 1000));
  const devnet = new Devnet(options);
  const genesis = devnet.genesis();
  const { config, genesisTime } = options;
  return {
    chain: { config, genesisTime, genesisValidatorsRoot: genesis.genesisValidatorsRoot, demo: true },
    // Decoded like any other source's, so that the node shares no cache with the generator.
    startingState: async () => decodeState(config, genesis.serialize()),
    async run(node, signal) {
      const tip = decodeState(config, node.chain.stateAfter(canonicalTip(node, devnet)).serialize());
      const resumeSlot = Math.max(tip.slot, node.chain.head().latestSlot) + 1;
      let dueAt = 0;
      for (const { slot, produced } of devnet.slots(tip, resumeSlot)) {
        const live = slot > DEMO_HISTORY_SLOTS;
        if (live) {
          dueAt = Math.max(dueAt + slotMs, Date.now());
          await sleep(dueAt - Date.now(), undefined, { signal });
        }
        if (produced)
          await node.importBlock(toBlockInput(node.chain.config, produced.block), {
            timely: live,
            catchingUp: !live,
            withoutEnvelopes: slot === resumeSlot,
          });
        else await node.tick(slot);
        if (produced?.envelope) await node.importEnvelope(toEnvelopeInput(produced.envelope), { catchingUp: !live });
        if (slot === DEMO_HISTORY_SLOTS)
          node.log.info(`the demo's history is in; a slot follows every ${slotMs / 1000} s`);
      }
    },
  };
}

/** The head may be on a branch that the generator is about to abandon. */
function canonicalTip({ chain }: BeaconNode, devnet: Devnet): string {
  let block = required(chain.getBlock(chain.head().root), "the head block");
  while (devnet.isOrphanSlot(block.slot)) block = required(chain.getBlock(block.parentRoot), "an orphan's parent");
  return block.root;
}
