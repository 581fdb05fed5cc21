import type { Database } from "../../core/db/client.ts";
import { EPOCHS_PER_KEYFRAME } from "../../core/ledger/keyframe.ts";
import { CHUNK_SIZE } from "../../core/ledger/vote-chunk.ts";
import {
  ACTIVE_ROWS,
  ACTIVE_STAKE,
  FINALIZED_EPOCH,
  FIRST_DETAILED_EPOCH,
  HEAD_EPOCH,
  HEAD_SLOT,
  INCREMENTS,
  PENDING_DEPOSITS,
  SPEC_JSON,
  spec,
  VALIDATORS,
} from "./year.ts";

const digest = (seed: string) => `sha256(int4send(${seed}))`;
const blockRoot = (slot: string) => digest(slot);
const committeeId = (epoch: string) => digest(`${epoch} / 256`);
const below = (limit: number, seed: string) => `((hashint4(${seed}) & 2147483647) % ${limit})`;
const isProposed = (slot: string) => `(${below(100, slot)} > 0 OR ${slot} IN (0, ${HEAD_SLOT}))`;
const nthActive = (rank: string) =>
  `(${rank} / ${ACTIVE_ROWS.length} * ${CHUNK_SIZE} + ('{${ACTIVE_ROWS}}'::int[])[1 + ${rank} % ${ACTIVE_ROWS.length}])`;

const ACTIVE = Math.floor(VALIDATORS / CHUNK_SIZE) * ACTIVE_ROWS.length;
/** The last vote chunk is as full as the others. */
const VOTING = Math.ceil(VALIDATORS / CHUNK_SIZE) * ACTIVE_ROWS.length;
const anyActive = (seed: string) => nthActive(below(ACTIVE, seed));
const AGGREGATES = 4;
const RECORD = `pubkey, withdrawal_credentials, effective_balance, slashed,
  eligibility_epoch, activation_epoch, exit_epoch, withdrawable_epoch`;

/** An epoch's id is its number plus one. */
const STATEMENTS = [
  `INSERT INTO head VALUES (1, 1, ${HEAD_SLOT}, ${blockRoot(`${HEAD_SLOT}`)}, ${HEAD_EPOCH - 1}, ${FINALIZED_EPOCH}, ${HEAD_SLOT})`,
  `INSERT INTO coverage VALUES ('blocks', 0, ${HEAD_SLOT}), ('rewards', 0, ${HEAD_SLOT})`,

  `INSERT INTO slots (slot, proposer, block_root)
   SELECT s, ${anyActive("-s")}, CASE WHEN ${isProposed("s")} THEN ${blockRoot("s")} END
   FROM generate_series(0, ${HEAD_SLOT}) s`,

  `INSERT INTO blocks (root, slot, status, proposer, parent_root, state_root, body_root, signature, graffiti, randao_reveal,
     graffiti_text, client, pending_deposits, pending_withdrawals, pending_consolidations, deposit_balance_to_consume, earliest_exit_epoch,
     eth1_deposit_root, eth1_deposit_count, eth1_block_hash, size_bytes, attestation_count, sync_bits, sync_participants,
     attestations_reward, sync_aggregate_reward, proposer_slashings_reward, attester_slashings_reward)
   SELECT r, slot, 'canonical', proposer, lag(r, 1, r) OVER (ORDER BY slot), sha256(r), r, r || r || r, graffiti::bytea, r || r || r,
     graffiti, CASE WHEN proposer % 10 > 0 THEN 'lighthouse' ELSE 'unknown' END::client, ${PENDING_DEPOSITS}, 0, 0, 0, ${HEAD_EPOCH},
     r, ${VALIDATORS}, r, 100000, ${AGGREGATES},
     set_byte('\\x${"ff".repeat(64)}', slot % 64, 0), 504, 45000000 + ${below(2_000_000, "slot")}, 1700000, 0, 0
   FROM slots, LATERAL (
     SELECT block_root AS r, CASE WHEN proposer % 10 > 0 THEN 'lighthouse/v8.' || slot % 7 ELSE 'solo ' || proposer END AS graffiti
   ) made WHERE r IS NOT NULL`,

  `INSERT INTO attestations (block_root, position, duty_slot, committees, aggregation_bits, vote_count, head_root,
     source_epoch, source_root, target_epoch, target_root)
   SELECT block_root, n, slot - 1 - n, ARRAY(SELECT generate_series(0, 63)), decode(repeat('fe', ${Math.ceil(ACTIVE / 32 / 8)}), 'hex'),
     0, block_root, 0, block_root, 0, block_root
   FROM slots, generate_series(0, ${AGGREGATES - 1}) n
   WHERE slot >= ${spec.firstSlotOf(FIRST_DETAILED_EPOCH)} AND block_root IS NOT NULL`,

  `INSERT INTO deposits (block_root, source, position, slot, pubkey, withdrawal_credentials, amount, valid_signature)
   SELECT block_root, 'request', 0, slot, sha384(int4send(${anyActive("slot")})), block_root, 32000000000, true
   FROM slots WHERE slot % 4 = 0 AND block_root IS NOT NULL`,

  `INSERT INTO queue_entries (queue, slot, position, block_root, amount, epoch, pubkey, withdrawal_credentials, arrival, amount_so_far)
   SELECT 'deposits', slot, 0, block_root, amount, slot / 32, pubkey, withdrawal_credentials, row_number() OVER line, sum(amount) OVER line
   FROM deposits WINDOW line AS (ORDER BY slot)`,

  `INSERT INTO withdrawals (block_root, index, slot, validator, address, amount)
   SELECT block_root, i, slot, ${nthActive(`(i % ${ACTIVE})`)}, substr(block_root, 1, 20), 18000000 + ${below(500_000, "i")}
   FROM slots, generate_series(slot * 16, slot * 16 + 15) i
   WHERE slot >= ${spec.firstSlotOf(FIRST_DETAILED_EPOCH)} AND block_root IS NOT NULL`,

  `INSERT INTO sync_committees (id, period, members)
   SELECT ${digest("p")}, p, ARRAY(SELECT ${anyActive("p * 512 + seat")} FROM generate_series(0, 511) seat)
   FROM generate_series(0, ${HEAD_EPOCH} / 256 + 1) p`,

  `INSERT INTO epochs (id, epoch, dependent_root, anchor, canonical, opening_slot, has_keyframe, proposers, shuffling_seed,
     validator_count, active_validators, active_stake, total_balance, justified_epoch, finalized_epoch,
     sync_seat_reward, sync_committee_id, next_sync_committee_id)
   SELECT e + 1, e, ${blockRoot("e * 32 - 1")}, e = 0, true, greatest(1, e * 32), e % ${EPOCHS_PER_KEYFRAME} = 0,
     array_fill(e, '{32}'), ${digest("e")}, ${VALIDATORS}, ${VOTING}, ${ACTIVE_STAKE}, ${ACTIVE_STAKE}, greatest(0, e - 1), greatest(0, e - 2),
     22800, ${committeeId("e")}, ${committeeId("(e + 256)")}
   FROM generate_series(0, ${HEAD_EPOCH}) e`,

  `INSERT INTO settlements (next_epoch_id, epoch, active_stake, source_stake, target_stake, head_stake, finality_delay,
     shuffling_seed, duties, inclusions_known, included_votes, source_votes, target_votes, head_votes, rewards, ideal_rewards)
   SELECT e + 2, e, ${ACTIVE_STAKE}, stake * 0.99, stake * 0.99, stake * 0.94, 1, ${digest("e")}, ${ACTIVE}, true,
     ${ACTIVE} * 0.99, ${ACTIVE} * 0.99, ${ACTIVE} * 0.99, ${ACTIVE} * 0.94, 9500000000, 9800000000
   FROM generate_series(0, ${HEAD_EPOCH - 1}) e, LATERAL (SELECT ${ACTIVE_STAKE} - ${below(100_000, "e")} * 1e9 AS stake) voting`,

  `INSERT INTO validators (index, ${RECORD})
   SELECT v, sha384(int4send(v)), '\\x01${"00".repeat(27)}'::bytea || int4send(CASE WHEN v % 10 = 0 THEN 0 ELSE v / 2000 + 1 END),
     eth * 1000000000::bigint, false, 0, 0, exit_epoch, exit_epoch
   FROM generate_series(0, ${VALIDATORS - 1}) v, LATERAL (SELECT ('{${INCREMENTS}}'::int[])[1 + v % ${CHUNK_SIZE}] AS eth) stake,
     LATERAL (SELECT CASE WHEN eth = 0 THEN 0 WHEN v % 20 = 0 THEN ${HEAD_EPOCH + 1} + v / 320 END AS exit_epoch) leaving`,

  `INSERT INTO validator_versions (validator, slot, epoch_id, ${RECORD}) SELECT index, 0, 1, ${RECORD} FROM validators`,

  `INSERT INTO ledger_entries (validator, slot, kind, amount, epoch_id)
   SELECT ${anyActive("e * 8 + n")}, e * 32 + 31, 'deposit', 1000000000, e + 2
   FROM generate_series(0, ${HEAD_EPOCH - 1}) e, generate_series(0, 7) n`,
];

/** Fills the tables of plain rows. */
export async function loadRows(db: Database): Promise<void> {
  const genesis = { genesisTime: spec.genesisTime, genesisValidatorsRoot: new Uint8Array(32) };
  await db.chain.create({ data: { ...genesis, spec: SPEC_JSON, demo: false } });
  for (const statement of STATEMENTS) await db.$executeRawUnsafe(statement);
}
