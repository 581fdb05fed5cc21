import { createChainConfig } from "@lodestar/config";
import { ChainSpec } from "../../core/chain/chain-spec.ts";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import { CHUNK_SIZE } from "../../core/ledger/vote-chunk.ts";
import { toSpecJson } from "../../node/config/chain-config.ts";
import { Random } from "../../node/devnet/random.ts";

export const random = new Random(1);

export const VALIDATORS = 2_000_000;
export const PENDING_DEPOSITS = 100_000;
export const ACTIVE_STAKE = 35_000_000n * 10n ** 9n;

/**
 * The worst moment on a chain that finalizes: the last slot of a UTC day, in the epoch before the day's rollup takes
 * another step, 57 epochs past a keyframe, and with the last 30 days in two rollup periods.
 */
export const HEAD_EPOCH = 82_169;
export const HEAD_SLOT = HEAD_EPOCH * 32 + 31;
export const HEAD_DAY = 20_820;
export const FINALIZED_EPOCH = HEAD_EPOCH - 2;

/** Votes, keyframes and withdrawals are loaded for these last epochs: the head's day, and the keyframe before it. */
export const FIRST_DETAILED_EPOCH = HEAD_EPOCH - 249;

export const SPEC_JSON = toSpecJson(
  createChainConfig({
    ALTAIR_FORK_EPOCH: 0,
    BELLATRIX_FORK_EPOCH: 0,
    CAPELLA_FORK_EPOCH: 0,
    DENEB_FORK_EPOCH: 0,
    ELECTRA_FORK_EPOCH: 0,
    FULU_FORK_EPOCH: 0,
  }),
);
export const spec = new ChainSpec(SPEC_JSON, (HEAD_DAY + 1) * 86_400 - (HEAD_SLOT + 1) * 12);

/** The rows of a chunk that are active: half of them, in runs. All chunks are alike, so one can stand for many. */
export const ACTIVE_ROWS = Array.from({ length: CHUNK_SIZE / 8 }, (_, run) => run)
  .sort((a, b) => random.fraction("active", a) - random.fraction("active", b))
  .slice(0, CHUNK_SIZE / 16)
  .flatMap((run) => Array.from({ length: 8 }, (_, offset) => run * 8 + offset))
  .sort((a, b) => a - b);

/** The effective balance in each row, in ETH: zero once exited, and more than 32 for the 1% that compound. */
export const INCREMENTS = new Array<number>(CHUNK_SIZE).fill(0);
for (const row of ACTIVE_ROWS) {
  INCREMENTS[row] = random.fraction("compounds", row) < 0.01 ? 33 + random.below(600, "stake", row) : 32;
}

export function activeValidator(purpose: string, draw: number): ValidatorIndex {
  const chunk = random.below(Math.floor(VALIDATORS / CHUNK_SIZE), `${purpose} chunk`, draw);
  return chunk * CHUNK_SIZE + (ACTIVE_ROWS[random.below(ACTIVE_ROWS.length, `${purpose} row`, draw)] ?? 0);
}

/** The validators whose rollups are loaded for every day. */
export const CHARTED_VALIDATORS = Array.from({ length: 300 }, (_, draw) => activeValidator("charted", draw));

export const LEFT_OUT = [
  "vote chunks, keyframes, attestations and withdrawals before the last 250 epochs",
  `rollup chunks, but for every day those of ${CHARTED_VALIDATORS.length} validators and all of those that a 30-day summary reads`,
  "payloads, operations other than deposits and withdrawals, orphans, and all but one version of each validator",
  "variety: every 4,096 validators repeat one pattern, with 61 vote chunks in all",
  "agreement between rollups, keyframes and settlements, which are each made up apart",
];
