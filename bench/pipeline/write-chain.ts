// A program, as it needs the mainnet preset and a large heap. Arguments: folder, active validators, last slot.
import { activatePreset } from "../../core/chain/preset.ts";

await activatePreset("mainnet");
const { writeChainFolder } = await import("../../node/devnet/chain-folder.ts");
const { devnetConfig } = await import("../../node/devnet/config.ts");
const { PERFECT_SCENARIO } = await import("../../node/devnet/scenario.ts");

const [folder = "", active, lastSlot] = process.argv.slice(2);
/** Midnight falls five epochs before the end, so that one day is finalized and rolled up. */
const genesisTime = 20_000 * 86_400 - 12 * Math.max(1, Number(lastSlot) - 5 * 32);

await writeChainFolder(
  folder,
  {
    seed: 1,
    validators: 2 * Number(active),
    genesisTime,
    config: devnetConfig({ FULU_FORK_EPOCH: 0 }),
    scenario: {
      ...PERFECT_SCENARIO,
      exitedShare: 0.5,
      compoundingShare: 0.02,
      missedSlotRate: 0.01,
      missedVoteRate: 0.01,
      wrongHeadRate: 0.02,
      lateVoteRate: 0.03,
      missedSyncRate: 0.02,
      transactionBytesPerBlock: 80_000,
      maxBlobsPerBlock: 9,
    },
  },
  Number(lastSlot),
);
