import { join } from "node:path";
import type { Hex } from "../../core/bytes.ts";
import { FORKS } from "../../core/chain/chain-spec.ts";
import type { Epoch } from "../../core/chain/units.ts";
import { UserError } from "../../core/errors.ts";
import { type RawConfig, readConfigFile, toRawConfig } from "./raw-config.ts";

/** What tells one chain from another, in a form that needs no preset. */
export interface Network {
  config: RawConfig;
  genesisTime: number;
  genesisValidatorsRoot: Hex;
}

export interface NetworkFlags {
  network?: string | undefined;
  testnetDir?: string | undefined;
}

interface Definition {
  genesisTime: number;
  genesisValidatorsRoot: Hex;
  /** The version and epoch of each fork, from phase0 on. */
  forks: [version: Hex, epoch: Epoch][];
  blobSchedule: [epoch: Epoch, maxBlobs: number][];
  /** Whatever else differs from mainnet's config, which supplies the defaults. */
  values: Record<string, string | number>;
}

const FORK_KEYS = FORKS.map((fork) => fork.toUpperCase());

const GNOSIS_VALUES = {
  PRESET_BASE: "gnosis",
  SECONDS_PER_SLOT: 5,
  SECONDS_PER_ETH1_BLOCK: 6,
  ETH1_FOLLOW_DISTANCE: 1024,
  CHURN_LIMIT_QUOTIENT: 4096,
  MAX_PER_EPOCH_ACTIVATION_CHURN_LIMIT: 2,
  MAX_PER_EPOCH_ACTIVATION_EXIT_CHURN_LIMIT: 64_000_000_000,
  MIN_EPOCHS_FOR_BLOB_SIDECARS_REQUESTS: 16_384,
  MIN_EPOCHS_FOR_DATA_COLUMN_SIDECARS_REQUESTS: 16_384,
  MAX_BLOBS_PER_BLOCK: 2,
  MAX_BLOBS_PER_BLOCK_ELECTRA: 2,
  BLOB_SIDECAR_SUBNET_COUNT_ELECTRA: 2,
  MAX_REQUEST_BLOB_SIDECARS_ELECTRA: 256,
};

/** Lodestar has these configs too, but importing it fixes the preset, and we need the config first to choose the preset. */
// biome-ignore format: a schedule reads best as a table
const DEFINITIONS: Record<string, Definition> = {
  mainnet: {
    genesisTime: 1_606_824_023,
    genesisValidatorsRoot: "0x4b363db94e286120d76eb905340fdd4e54bfe9f06bf33ff6cf5ad27f511bfe95",
    forks: [
      ["0x00000000", 0], ["0x01000000", 74_240], ["0x02000000", 144_896], ["0x03000000", 194_048],
      ["0x04000000", 269_568], ["0x05000000", 364_032], ["0x06000000", 411_392],
    ],
    blobSchedule: [[412_672, 15], [419_072, 21]],
    values: {},
  },
  sepolia: {
    genesisTime: 1_655_733_600,
    genesisValidatorsRoot: "0xd8ea171f3c94aea21ebc42a1ed61052acf3f9209c00e4efbaaddac09ed9b8078",
    forks: [
      ["0x90000069", 0], ["0x90000070", 50], ["0x90000071", 100], ["0x90000072", 56_832],
      ["0x90000073", 132_608], ["0x90000074", 222_464], ["0x90000075", 272_640], ["0x90000076", 353_024],
    ],
    blobSchedule: [[274_176, 15], [275_712, 21]],
    values: {
      MIN_GENESIS_ACTIVE_VALIDATOR_COUNT: 1300,
      MIN_GENESIS_TIME: 1_655_647_200,
      GENESIS_DELAY: 86_400,
      TERMINAL_TOTAL_DIFFICULTY: "17000000000000000",
      DEPOSIT_CHAIN_ID: 11_155_111,
      DEPOSIT_NETWORK_ID: 11_155_111,
      DEPOSIT_CONTRACT_ADDRESS: "0x7f02c3e3c98b133055b8b348b2ac625669ed295d",
    },
  },
  hoodi: {
    genesisTime: 1_742_213_400,
    genesisValidatorsRoot: "0x212f13fc4df078b6cb7db228f1c8307566dcecf900867401a92023d7ba99cb5f",
    forks: [
      ["0x10000910", 0], ["0x20000910", 0], ["0x30000910", 0], ["0x40000910", 0],
      ["0x50000910", 0], ["0x60000910", 2048], ["0x70000910", 50_688],
    ],
    blobSchedule: [[52_480, 15], [54_016, 21]],
    values: {
      MIN_GENESIS_TIME: 1_742_212_800,
      GENESIS_DELAY: 600,
      TERMINAL_TOTAL_DIFFICULTY: 0,
      SECONDS_PER_ETH1_BLOCK: 12,
      DEPOSIT_CHAIN_ID: 560_048,
      DEPOSIT_NETWORK_ID: 560_048,
    },
  },
  gnosis: {
    genesisTime: 1_638_993_340,
    genesisValidatorsRoot: "0xf5dcb5564e829aab27264b9becd5dfaa017085611224cb3036f573368dbb9d47",
    forks: [
      ["0x00000064", 0], ["0x01000064", 512], ["0x02000064", 385_536], ["0x03000064", 648_704],
      ["0x04000064", 889_856], ["0x05000064", 1_337_856], ["0x06000064", 1_714_688],
    ],
    blobSchedule: [],
    values: {
      ...GNOSIS_VALUES,
      MIN_GENESIS_ACTIVE_VALIDATOR_COUNT: 4096,
      MIN_GENESIS_TIME: 1_638_968_400,
      GENESIS_DELAY: 6000,
      TERMINAL_TOTAL_DIFFICULTY: "8626000000000000000000058750000000000000000000",
      DEPOSIT_CHAIN_ID: 100,
      DEPOSIT_NETWORK_ID: 100,
      DEPOSIT_CONTRACT_ADDRESS: "0x0b98057ea310f4d31f2a452b414647007d1645d9",
    },
  },
  chiado: {
    genesisTime: 1_665_396_300,
    genesisValidatorsRoot: "0x9d642dac73058fbf39c0ae41ab1e34e4d889043cb199851ded7095bc99eb4c1e",
    forks: [
      ["0x0000006f", 0], ["0x0100006f", 90], ["0x0200006f", 180], ["0x0300006f", 244_224],
      ["0x0400006f", 516_608], ["0x0500006f", 948_224], ["0x0600006f", 1_353_216],
    ],
    blobSchedule: [],
    values: {
      ...GNOSIS_VALUES,
      MIN_GENESIS_ACTIVE_VALIDATOR_COUNT: 6000,
      MIN_GENESIS_TIME: 1_665_396_000,
      GENESIS_DELAY: 300,
      TERMINAL_TOTAL_DIFFICULTY: "231707791542740786049188744689299064356246512",
      DEPOSIT_CHAIN_ID: 10_200,
      DEPOSIT_NETWORK_ID: 10_200,
      DEPOSIT_CONTRACT_ADDRESS: "0xb97036a26259b7147018913bd58a774cf91acf25",
    },
  },
};

export const KNOWN_NETWORKS: ReadonlyMap<string, Network> = new Map(
  Object.entries(DEFINITIONS).map(([name, definition]) => [name, toNetwork(name, definition)]),
);

export function networkByName(name: string): Network {
  const network = KNOWN_NETWORKS.get(name.toLowerCase());
  if (network) return network;
  throw new UserError(`--network must be one of ${[...KNOWN_NETWORKS.keys()].join(", ")}; others need --testnet-dir`);
}

export function networkByValidatorsRoot(root: Hex): Network | undefined {
  return KNOWN_NETWORKS.values().find(({ genesisValidatorsRoot }) => genesisValidatorsRoot === root);
}

/** The config that --network or --testnet-dir names, or null if neither is given. */
export async function resolveNetworkConfig({ network, testnetDir }: NetworkFlags): Promise<RawConfig | null> {
  if (network && testnetDir) throw new UserError("--network and --testnet-dir cannot be used together");
  if (testnetDir) return readConfigFile(join(testnetDir, "config.yaml"));
  return network ? networkByName(network).config : null;
}

function toNetwork(name: string, { forks, blobSchedule, values, ...genesis }: Definition): Network {
  const schedule = forks.flatMap(([version, epoch], position) =>
    position === 0
      ? [["GENESIS_FORK_VERSION", version]]
      : [
          [`${FORK_KEYS[position]}_FORK_VERSION`, version],
          [`${FORK_KEYS[position]}_FORK_EPOCH`, epoch],
        ],
  );
  const config = toRawConfig(`--network ${name}`, {
    CONFIG_NAME: name,
    PRESET_BASE: "mainnet",
    BLOB_SCHEDULE: blobSchedule.map(([EPOCH, MAX_BLOBS_PER_BLOCK]) => ({ EPOCH, MAX_BLOBS_PER_BLOCK })),
    ...Object.fromEntries(schedule),
    ...values,
  });
  return { config, ...genesis };
}
