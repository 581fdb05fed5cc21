import { z } from "zod";
import { type Day, type Epoch, MAX_STORED_INTEGER, type Slot, type SlotRange } from "./units.ts";

export const PRESETS = ["mainnet", "minimal", "gnosis"] as const;
export type Preset = (typeof PRESETS)[number];

/** The forks that this build verifies and explains, oldest first. docs/contributing.md says how to add one. */
export const FORKS = ["phase0", "altair", "bellatrix", "capella", "deneb", "electra", "fulu", "gloas"] as const;
export type Fork = (typeof FORKS)[number];

const FORK_ORDER = Object.fromEntries(FORKS.map((fork, position) => [fork, position])) as Record<Fork, number>;

/** A fork keeps the rules of those before it, so ask this, and never whether two forks are equal. */
export function isForkAtLeast(fork: Fork, earliest: Fork): boolean {
  return FORK_ORDER[fork] >= FORK_ORDER[earliest];
}

export function isSupportedFork(name: string): name is Fork {
  return Object.hasOwn(FORK_ORDER, name);
}

const SECONDS_PER_DAY = 86_400;

const integer = z.string().regex(/^\d+$/).transform(Number);

/** The spec's FAR_FUTURE_EPOCH, 2^64 - 1, as a double. */
const UNSCHEDULED = 2 ** 64;

type ForkEpochKey = `${Uppercase<Exclude<Fork, "phase0">>}_FORK_EPOCH`;

/** A config that was stored before a fork was known does not schedule it. */
const forkEpoch = integer.default(UNSCHEDULED);
const forkEpochKey = (fork: Fork) => `${fork.toUpperCase()}_FORK_EPOCH` as ForkEpochKey;
const forkEpochs = Object.fromEntries(FORKS.slice(1).map((fork) => [forkEpochKey(fork), forkEpoch]));

/**
 * Other keys are ignored, as a later version of slotwatch may have stored the config. An earlier one may have too, so a
 * constant that comes with a new fork must be optional here.
 */
const constantsSchema = z.object({
  CONFIG_NAME: z.string(),
  PRESET_BASE: z.enum(PRESETS),
  GENESIS_FORK_VERSION: z.string(),
  SLOT_DURATION_MS: integer,
  SLOTS_PER_EPOCH: integer,
  ...(forkEpochs as Record<ForkEpochKey, typeof forkEpoch>),
  SHUFFLE_ROUND_COUNT: integer,
  TARGET_COMMITTEE_SIZE: integer,
  MAX_COMMITTEES_PER_SLOT: integer,
  SYNC_COMMITTEE_SIZE: integer,
  EPOCHS_PER_SYNC_COMMITTEE_PERIOD: integer,
  EFFECTIVE_BALANCE_INCREMENT: integer,
  MAX_EFFECTIVE_BALANCE: integer,
  MAX_EFFECTIVE_BALANCE_ELECTRA: integer,
  BASE_REWARD_FACTOR: integer,
  PROPOSER_REWARD_QUOTIENT: integer,
  MIN_EPOCHS_TO_INACTIVITY_PENALTY: integer,
  INACTIVITY_SCORE_BIAS: integer,
  INACTIVITY_PENALTY_QUOTIENT: integer,
  INACTIVITY_PENALTY_QUOTIENT_ALTAIR: integer,
  INACTIVITY_PENALTY_QUOTIENT_BELLATRIX: integer,
});

/** A chain's constants and clock. It needs no Lodestar import, so one web app serves any preset. */
export class ChainSpec {
  readonly constants: z.infer<typeof constantsSchema>;
  readonly genesisTime: number;
  readonly #forkEpochs: Record<Fork, Epoch>;

  /** `spec` is the config and the preset together, as /eth/v1/config/spec gives them. */
  constructor(spec: unknown, genesisTime: number) {
    this.constants = constantsSchema.parse(spec);
    this.genesisTime = genesisTime;
    const laterForks = FORKS.slice(1).map((fork) => [fork, this.constants[forkEpochKey(fork)]]);
    this.#forkEpochs = { phase0: 0, ...Object.fromEntries(laterForks) };
  }

  get slotsPerEpoch(): number {
    return this.constants.SLOTS_PER_EPOCH;
  }

  /** The name of 10^9 gwei. Gnosis counts stake in mGNO, 32 of which make a GNO. */
  get currency(): string {
    return this.constants.PRESET_BASE === "gnosis" ? "mGNO" : "ETH";
  }

  epochOf(slot: Slot): Epoch {
    return Math.floor(slot / this.slotsPerEpoch);
  }

  firstSlotOf(epoch: Epoch): Slot {
    return epoch * this.slotsPerEpoch;
  }

  lastSlotOf(epoch: Epoch): Slot {
    return this.firstSlotOf(epoch + 1) - 1;
  }

  /** Unix seconds at which the slot starts. */
  timeOf(slot: Slot): number {
    return this.genesisTime + (slot * this.constants.SLOT_DURATION_MS) / 1000;
  }

  slotAt(unixSeconds: number): Slot {
    return Math.floor(((unixSeconds - this.genesisTime) * 1000) / this.constants.SLOT_DURATION_MS);
  }

  dayOf(slot: Slot): Day {
    return Math.floor(this.timeOf(slot) / SECONDS_PER_DAY);
  }

  /** The slots that start within the day. */
  slotsOfDay(day: Day): SlotRange {
    const firstSlotFrom = (time: number) =>
      Math.ceil(((time - this.genesisTime) * 1000) / this.constants.SLOT_DURATION_MS);
    return {
      firstSlot: Math.max(0, firstSlotFrom(day * SECONDS_PER_DAY)),
      lastSlot: firstSlotFrom((day + 1) * SECONDS_PER_DAY) - 1,
    };
  }

  forkEpoch(fork: Fork): Epoch {
    return this.#forkEpochs[fork];
  }

  isScheduled(fork: Fork): boolean {
    return this.forkEpoch(fork) <= MAX_STORED_INTEGER;
  }

  forkAt(epoch: Epoch): Fork {
    return FORKS.findLast((fork) => this.forkEpoch(fork) <= epoch) ?? "phase0";
  }
}
