// Run as a program, since a process has one preset. Writes a chain folder, and prints its last slot and balances.
import { activatePreset } from "../../core/chain/preset.ts";

const [preset, folder] = process.argv.slice(2);
await activatePreset(preset);
const { SLOTS_PER_EPOCH } = await import("@lodestar/params");
const { writeChainFolder } = await import("../../node/devnet/chain-folder.ts");
const { devnetConfig } = await import("../../node/devnet/config.ts");
const { PERFECT_SCENARIO } = await import("../../node/devnet/scenario.ts");
const { generate } = await import("../../node/devnet/test-support.ts");

const options = {
  seed: 1,
  validators: 96,
  genesisTime: 0,
  config: devnetConfig({ ALTAIR_FORK_EPOCH: 2, DENEB_FORK_EPOCH: 3, FULU_FORK_EPOCH: 4 }),
  scenario: {
    ...PERFECT_SCENARIO,
    ...{ missedSlotRate: 0.3, missedVoteRate: 0.1, lateVoteRate: 0.1, wrongHeadRate: 0.1, missedSyncRate: 0.1 },
    operations: [{ kind: "proposerSlashing", slot: 5, every: SLOTS_PER_EPOCH }],
  },
};
const lastSlot = 5 * SLOTS_PER_EPOCH + 6;
await writeChainFolder(folder, options, lastSlot);
const { slot, balances } = generate(options, lastSlot).stateAt(lastSlot);
console.log(JSON.stringify({ slot, balances: balances.getAll() }));
