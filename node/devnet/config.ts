import { type ChainConfig, createChainConfig } from "@lodestar/config";
import { mainnetChainConfig, minimalChainConfig } from "@lodestar/config/configs";
import { gnosisChainConfig } from "@lodestar/config/networks";
import { ACTIVE_PRESET, PresetName } from "@lodestar/params";
import { ETH } from "./scenario.ts";

const BASE_CONFIGS = {
  [PresetName.mainnet]: mainnetChainConfig,
  [PresetName.minimal]: minimalChainConfig,
  [PresetName.gnosis]: gnosisChainConfig,
};

const DEFAULT_FORK_EPOCHS = [
  ["ALTAIR_FORK_EPOCH", 3],
  ["BELLATRIX_FORK_EPOCH", 5],
  ["CAPELLA_FORK_EPOCH", 6],
  ["DENEB_FORK_EPOCH", 8],
  ["ELECTRA_FORK_EPOCH", 10],
  ["FULU_FORK_EPOCH", 12],
  ["GLOAS_FORK_EPOCH", Infinity],
] as const;

/**
 * A complete config for the active preset, with waits short enough to see every operation through in a few epochs.
 * Forks that are not overridden move to stay in order, so `{ FULU_FORK_EPOCH: 0 }` starts the chain in Fulu.
 * Gloas comes only when asked for, and not before epoch 1.
 */
export function devnetConfig(overrides: Partial<ChainConfig> = {}): ChainConfig {
  const base = BASE_CONFIGS[ACTIVE_PRESET];
  const slotMs = overrides.SLOT_DURATION_MS ?? (overrides.SECONDS_PER_SLOT ?? base.SECONDS_PER_SLOT) * 1000;
  return createChainConfig({
    ...base,
    CONFIG_NAME: "devnet",
    SECONDS_PER_SLOT: Math.ceil(slotMs / 1000),
    SLOT_DURATION_MS: slotMs,
    MIN_GENESIS_TIME: 0,
    MIN_GENESIS_ACTIVE_VALIDATOR_COUNT: 1,
    TERMINAL_TOTAL_DIFFICULTY: 0n,
    DEPOSIT_CHAIN_ID: 1337,
    DEPOSIT_NETWORK_ID: 1337,
    DEPOSIT_CONTRACT_ADDRESS: new Uint8Array(20).fill(0x42),

    GENESIS_FORK_VERSION: forkVersion(0),
    ALTAIR_FORK_VERSION: forkVersion(1),
    BELLATRIX_FORK_VERSION: forkVersion(2),
    CAPELLA_FORK_VERSION: forkVersion(3),
    DENEB_FORK_VERSION: forkVersion(4),
    ELECTRA_FORK_VERSION: forkVersion(5),
    FULU_FORK_VERSION: forkVersion(6),
    GLOAS_FORK_VERSION: forkVersion(7),
    HEZE_FORK_VERSION: forkVersion(8),
    ...orderedForkEpochs(overrides),
    HEZE_FORK_EPOCH: Infinity,
    BLOB_SCHEDULE: [],

    SHARD_COMMITTEE_PERIOD: 2,
    MIN_VALIDATOR_WITHDRAWABILITY_DELAY: 2,
    // Consolidations get the churn that activations and exits leave over, which on a small set is normally none.
    MIN_PER_EPOCH_CHURN_LIMIT_ELECTRA: 256 * ETH,
    MAX_PER_EPOCH_ACTIVATION_EXIT_CHURN_LIMIT: 128 * ETH,
    MAX_PER_EPOCH_ACTIVATION_CHURN_LIMIT_GLOAS: 128 * ETH,
    CONSOLIDATION_CHURN_LIMIT_QUOTIENT: 16,
    MIN_BUILDER_WITHDRAWABILITY_DELAY: 2,
    ...overrides,
  });
}

function forkVersion(forkNumber: number): Uint8Array {
  return Uint8Array.of(forkNumber, 0x00, 0x50, 0x59);
}

function orderedForkEpochs(overrides: Partial<ChainConfig>): Partial<ChainConfig> {
  const chosen = DEFAULT_FORK_EPOCHS.map(([key]) => overrides[key]);
  const epochs: Partial<ChainConfig> = {};
  for (const [position, [key, defaultEpoch]] of DEFAULT_FORK_EPOCHS.entries()) {
    const earliest = Math.max(...chosen.slice(0, position).map((epoch) => epoch ?? 0));
    const latest = Math.min(...chosen.slice(position).map((epoch) => epoch ?? Infinity));
    epochs[key] = Math.min(Math.max(defaultEpoch, earliest), latest);
  }
  return epochs;
}
