import { ACTIVE_PRESET, PresetName } from "@lodestar/params";
import { devnetConfig } from "./config.ts";
import type { DevnetOptions } from "./devnet.ts";
import { ETH, type Operation, type Scenario } from "./scenario.ts";

/** 27 epochs: enough to pass every fork, to see each operation below take effect, and for builders to bid. */
export const DEMO_HISTORY_SLOTS = 216;

/** Markup, a NUL and invalid UTF-8, for whatever stores or shows graffiti. */
export const HOSTILE_GRAFFITI = Uint8Array.from(Buffer.from("<script>alert(1)</script>\x00\xff\xfe'\"", "latin1"));

/** Starts with 0x02 credentials, so Electra queues its top-up as excess, and it can then ask for part of it back. */
const EARLY_COMPOUNDER = 8;
/** Starts with 0x00 credentials, changes them, switches to compounding and absorbs another validator. */
const CONSOLIDATOR = 5;

// Altair begins at slot 24, Bellatrix at 40, Capella at 48, Deneb at 64, Electra at 80, Fulu at 96 and Gloas at 168.
const HISTORY: Operation[] = [
  { slot: 28, kind: "voluntaryExit", validator: 20 },
  { slot: 35, kind: "proposerSlashing", validator: 40 },
  { slot: 50, kind: "blsChange", validator: CONSOLIDATOR },
  { slot: 58, kind: "blsChange" },
  { slot: 81, kind: "switchToCompounding", validator: CONSOLIDATOR },
  { slot: 82, kind: "depositRequest", amount: 32 * ETH },
  { slot: 84, kind: "exitRequest", validator: 30 },
  { slot: 86, kind: "consolidation", validator: 6, target: CONSOLIDATOR },
  { slot: 90, kind: "partialWithdrawalRequest", validator: EARLY_COMPOUNDER, amount: 2 * ETH },
  { slot: 99, kind: "topUpRequest", validator: CONSOLIDATOR, amount: 3 * ETH },
  { slot: 107, kind: "attesterSlashing", validator: 90 },
  { slot: 122, kind: "depositRequest", amount: 32 * ETH },
  { slot: 162, kind: "builderDeposit", builder: 0, amount: 500 * ETH },
  { slot: 169, kind: "builderDeposit", builder: 1, amount: 200 * ETH },
  { slot: 172, kind: "builderDeposit", builder: 2, amount: 5 * ETH },
  { slot: 220, kind: "builderExit", builder: 2 },
];

// One validator joins and one leaves every 2,048 slots, so the active set keeps its size.
const RECURRING: Operation[] = [
  { slot: 170, every: 96, kind: "topUpRequest", amount: ETH },
  { slot: 190, every: 2048, kind: "depositRequest", amount: 32 * ETH },
  { slot: 210, every: 512, kind: "partialWithdrawalRequest", amount: ETH },
  { slot: 230, every: 4096, kind: "voluntaryExit" },
  { slot: 250, every: 4096, kind: "blsChange" },
  { slot: 260, every: 4096, kind: "builderDeposit", builder: 0, amount: 60 * ETH },
  { slot: 2278, every: 4096, kind: "exitRequest" },
];

const DEMO_SCENARIO: Scenario = {
  missedSlotRate: 0.03,
  missedSlots: [13, 72],
  missedVoteRate: 0.015,
  lateVoteRate: 0.04,
  wrongHeadRate: 0.025,
  wrongTargetRate: 0.005,
  missedSyncRate: 0.03,
  unreliable: { validators: [17, 42, 77, 101], downRate: 0.4 },
  outages: [],
  orphanBranches: [
    { slot: 45, length: 1 },
    { slot: 119, length: 2 },
    // The periods are odd, so these land on every position in an epoch in turn.
    { slot: 149, length: 1, every: 75 },
    { slot: 300, length: 2, every: 451 },
  ],
  eth1Deposits: [
    { slot: 0, kind: "newValidator", amount: 32 * ETH },
    { slot: 0, kind: "topUp", validator: 3, amount: ETH },
    { slot: 0, kind: "badSignature", amount: 32 * ETH },
    { slot: 32, kind: "topUp", validator: EARLY_COMPOUNDER, amount: 8 * ETH },
    { slot: 64, kind: "newValidator", amount: 32 * ETH },
  ],
  operations: [...HISTORY, ...RECURRING],
  stakedBidRate: 0.8,
  withheldPayloads: { rate: 0.04, slots: [197] },
  latePayloads: [{ slot: 205, every: 61 }],
  transactionBytesPerBlock: 4000,
  maxBlobsPerBlock: 4,
  graffiti: [{ slot: 140, bytes: HOSTILE_GRAFFITI }],
  compoundingShare: 0.1,
  blsCredentialShare: 0.15,
  exitedShare: 0,
};

/** The built-in demo chain. Changing it changes the blocks, so data directories made before no longer match. */
export function demoOptions(genesisTime: number): DevnetOptions {
  if (ACTIVE_PRESET !== PresetName.minimal) {
    throw new Error(`the demo chain needs the minimal preset, but ${ACTIVE_PRESET} is active`);
  }
  return {
    seed: 1,
    validators: 128,
    genesisTime,
    config: devnetConfig({ CONFIG_NAME: "demo", SECONDS_PER_SLOT: 4, GLOAS_FORK_EPOCH: 21 }),
    scenario: DEMO_SCENARIO,
  };
}
