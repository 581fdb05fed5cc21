-- For substring search in graffiti. It is trusted, so a database's owner may create it.
CREATE EXTENSION IF NOT EXISTS pg_trgm;

CREATE TYPE "coverage_kind" AS ENUM ('blocks', 'rewards');

CREATE TYPE "block_status" AS ENUM ('pending', 'canonical', 'orphaned');

CREATE TYPE "client" AS ENUM ('unknown', 'lighthouse', 'lodestar', 'nimbus', 'prysm', 'teku', 'grandine');

CREATE TYPE "queue" AS ENUM ('deposits', 'withdrawals', 'consolidations');

CREATE TYPE "period_unit" AS ENUM ('epoch', 'day');

CREATE TYPE "deposit_source" AS ENUM ('eth1', 'request');

CREATE TYPE "slashing_kind" AS ENUM ('proposer', 'attester');

CREATE TYPE "entry_kind" AS ENUM ('attestation_source', 'attestation_target', 'attestation_head', 'inactivity', 'inclusion_delay', 'phase0_proposer', 'proposal_attestations', 'proposal_sync', 'proposal_slashings', 'sync_committee', 'slashing_penalty', 'correlation_penalty', 'deposit', 'withdrawal', 'consolidation', 'queued_excess', 'unexplained');

CREATE TABLE "chain" (
    "id" INTEGER NOT NULL DEFAULT 1,
    "index_id" TEXT NOT NULL,
    "genesis_time" BIGINT NOT NULL,
    "genesis_validators_root" BYTEA NOT NULL,
    "spec" JSONB NOT NULL,
    "demo" BOOLEAN NOT NULL,
    "notice" TEXT,
    "retain_days" INTEGER,
    "detail_from_epoch" INTEGER NOT NULL DEFAULT 0,
    "node_starts" INTEGER NOT NULL DEFAULT 0,

    CONSTRAINT "chain_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "head" (
    "id" INTEGER NOT NULL DEFAULT 1,
    "sequence" BIGINT NOT NULL,
    "slot" INTEGER NOT NULL,
    "root" BYTEA NOT NULL,
    "justified_epoch" INTEGER NOT NULL,
    "finalized_epoch" INTEGER NOT NULL,
    "latest_slot" INTEGER NOT NULL,
    "validated_slot" INTEGER,

    CONSTRAINT "head_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "pending_heads" (
    "sequence" BIGINT NOT NULL,
    "slot" INTEGER NOT NULL,
    "root" BYTEA NOT NULL,
    "justified_epoch" INTEGER NOT NULL,
    "finalized_epoch" INTEGER NOT NULL,
    "latest_slot" INTEGER NOT NULL,
    "validated_slot" INTEGER,

    CONSTRAINT "pending_heads_pkey" PRIMARY KEY ("sequence")
);

CREATE TABLE "coverage" (
    "kind" "coverage_kind" NOT NULL,
    "first_slot" INTEGER NOT NULL,
    "last_slot" INTEGER NOT NULL,

    CONSTRAINT "coverage_pkey" PRIMARY KEY ("kind","first_slot")
);

CREATE TABLE "failing_jobs" (
    "id" TEXT NOT NULL,
    "reason" TEXT NOT NULL,
    "attempts" INTEGER NOT NULL,
    "since" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "failing_jobs_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "process_metrics" (
    "process" TEXT NOT NULL,
    "metrics" JSONB NOT NULL,
    "updated_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "process_metrics_pkey" PRIMARY KEY ("process")
);

CREATE TABLE "era_files" (
    "era" INTEGER NOT NULL,
    "path" TEXT NOT NULL,

    CONSTRAINT "era_files_pkey" PRIMARY KEY ("era")
);

CREATE TABLE "slots" (
    "slot" INTEGER NOT NULL,
    "proposer" INTEGER,
    "block_root" BYTEA,

    CONSTRAINT "slots_pkey" PRIMARY KEY ("slot")
);

CREATE TABLE "blocks" (
    "root" BYTEA NOT NULL,
    "slot" INTEGER NOT NULL,
    "status" "block_status" NOT NULL DEFAULT 'pending',
    "proposer" INTEGER NOT NULL,
    "parent_root" BYTEA NOT NULL,
    "state_root" BYTEA NOT NULL,
    "body_root" BYTEA NOT NULL,
    "signature" BYTEA,
    "graffiti" BYTEA,
    "graffiti_text" TEXT,
    "client" "client",
    "randao_reveal" BYTEA,
    "eth1_deposit_root" BYTEA,
    "eth1_deposit_count" DECIMAL(20,0),
    "eth1_block_hash" BYTEA,
    "size_bytes" INTEGER,
    "attestation_count" INTEGER,
    "sync_bits" BYTEA,
    "sync_participants" INTEGER,
    "attestations_reward" BIGINT,
    "sync_aggregate_reward" BIGINT,
    "proposer_slashings_reward" BIGINT,
    "attester_slashings_reward" BIGINT,
    "pending_deposits" INTEGER,
    "pending_withdrawals" INTEGER,
    "pending_consolidations" INTEGER,
    "deposit_balance_to_consume" BIGINT,
    "earliest_exit_epoch" INTEGER,
    "earliest_consolidation_epoch" INTEGER,

    CONSTRAINT "blocks_pkey" PRIMARY KEY ("root")
);

CREATE TABLE "execution_payloads" (
    "block_root" BYTEA NOT NULL,
    "block_number" DECIMAL(20,0) NOT NULL,
    "block_hash" BYTEA NOT NULL,
    "parent_hash" BYTEA NOT NULL,
    "fee_recipient" BYTEA NOT NULL,
    "extra_data" BYTEA NOT NULL,
    "gas_limit" DECIMAL(20,0) NOT NULL,
    "gas_used" DECIMAL(20,0) NOT NULL,
    "base_fee_per_gas" DECIMAL(78,0) NOT NULL,
    "blob_gas_used" DECIMAL(20,0),
    "excess_blob_gas" DECIMAL(20,0),
    "transaction_count" INTEGER NOT NULL,
    "withdrawal_count" INTEGER,
    "blob_count" INTEGER,

    CONSTRAINT "execution_payloads_pkey" PRIMARY KEY ("block_root")
);

CREATE TABLE "attestations" (
    "block_root" BYTEA NOT NULL,
    "position" INTEGER NOT NULL,
    "duty_slot" INTEGER NOT NULL,
    "committees" INTEGER[],
    "aggregation_bits" BYTEA NOT NULL,
    "vote_count" INTEGER NOT NULL,
    "head_root" BYTEA NOT NULL,
    "source_epoch" INTEGER NOT NULL,
    "source_root" BYTEA NOT NULL,
    "target_epoch" INTEGER NOT NULL,
    "target_root" BYTEA NOT NULL,

    CONSTRAINT "attestations_pkey" PRIMARY KEY ("block_root","position")
);

CREATE TABLE "blob_commitments" (
    "block_root" BYTEA NOT NULL,
    "position" INTEGER NOT NULL,
    "commitment" BYTEA NOT NULL,
    "versioned_hash" BYTEA NOT NULL,

    CONSTRAINT "blob_commitments_pkey" PRIMARY KEY ("block_root","position")
);

CREATE TABLE "deposits" (
    "block_root" BYTEA NOT NULL,
    "source" "deposit_source" NOT NULL,
    "position" INTEGER NOT NULL,
    "slot" INTEGER NOT NULL,
    "pubkey" BYTEA NOT NULL,
    "withdrawal_credentials" BYTEA NOT NULL,
    "amount" DECIMAL(20,0) NOT NULL,
    "valid_signature" BOOLEAN NOT NULL,
    "request_index" DECIMAL(20,0),

    CONSTRAINT "deposits_pkey" PRIMARY KEY ("block_root","source","position")
);

CREATE TABLE "voluntary_exits" (
    "block_root" BYTEA NOT NULL,
    "position" INTEGER NOT NULL,
    "slot" INTEGER NOT NULL,
    "validator" INTEGER NOT NULL,
    "epoch" INTEGER NOT NULL,

    CONSTRAINT "voluntary_exits_pkey" PRIMARY KEY ("block_root","position")
);

CREATE TABLE "slashings" (
    "block_root" BYTEA NOT NULL,
    "validator" INTEGER NOT NULL,
    "slot" INTEGER NOT NULL,
    "kind" "slashing_kind" NOT NULL,
    "position" INTEGER NOT NULL,
    "evidence" JSONB NOT NULL,

    CONSTRAINT "slashings_pkey" PRIMARY KEY ("block_root","validator")
);

CREATE TABLE "bls_changes" (
    "block_root" BYTEA NOT NULL,
    "position" INTEGER NOT NULL,
    "slot" INTEGER NOT NULL,
    "validator" INTEGER NOT NULL,
    "bls_pubkey" BYTEA NOT NULL,
    "address" BYTEA NOT NULL,

    CONSTRAINT "bls_changes_pkey" PRIMARY KEY ("block_root","position")
);

CREATE TABLE "withdrawals" (
    "block_root" BYTEA NOT NULL,
    "index" BIGINT NOT NULL,
    "slot" INTEGER NOT NULL,
    "validator" INTEGER NOT NULL,
    "address" BYTEA NOT NULL,
    "amount" BIGINT NOT NULL,

    CONSTRAINT "withdrawals_pkey" PRIMARY KEY ("block_root","index")
);

CREATE TABLE "withdrawal_requests" (
    "block_root" BYTEA NOT NULL,
    "position" INTEGER NOT NULL,
    "slot" INTEGER NOT NULL,
    "source_address" BYTEA NOT NULL,
    "pubkey" BYTEA NOT NULL,
    "amount" DECIMAL(20,0) NOT NULL,
    "accepted" BOOLEAN,

    CONSTRAINT "withdrawal_requests_pkey" PRIMARY KEY ("block_root","position")
);

CREATE TABLE "consolidation_requests" (
    "block_root" BYTEA NOT NULL,
    "position" INTEGER NOT NULL,
    "slot" INTEGER NOT NULL,
    "source_address" BYTEA NOT NULL,
    "source_pubkey" BYTEA NOT NULL,
    "target_pubkey" BYTEA NOT NULL,
    "accepted" BOOLEAN,

    CONSTRAINT "consolidation_requests_pkey" PRIMARY KEY ("block_root","position")
);

CREATE TABLE "epochs" (
    "id" SERIAL NOT NULL,
    "epoch" INTEGER NOT NULL,
    "dependent_root" BYTEA NOT NULL,
    "anchor" BOOLEAN NOT NULL,
    "canonical" BOOLEAN NOT NULL DEFAULT false,
    "opening_slot" INTEGER NOT NULL,
    "has_keyframe" BOOLEAN NOT NULL,
    "proposers" INTEGER[],
    "next_proposers" INTEGER[],
    "shuffling_seed" BYTEA NOT NULL,
    "validator_count" INTEGER NOT NULL,
    "active_validators" INTEGER NOT NULL,
    "active_stake" BIGINT NOT NULL,
    "total_balance" BIGINT NOT NULL,
    "justified_epoch" INTEGER NOT NULL,
    "finalized_epoch" INTEGER NOT NULL,
    "sync_seat_reward" INTEGER,
    "sync_committee_id" BYTEA,
    "next_sync_committee_id" BYTEA,

    CONSTRAINT "epochs_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "sync_committees" (
    "id" BYTEA NOT NULL,
    "period" INTEGER NOT NULL,
    "members" INTEGER[],

    CONSTRAINT "sync_committees_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "settlements" (
    "next_epoch_id" INTEGER NOT NULL,
    "epoch" INTEGER NOT NULL,
    "active_stake" BIGINT NOT NULL,
    "source_stake" BIGINT NOT NULL,
    "target_stake" BIGINT NOT NULL,
    "head_stake" BIGINT NOT NULL,
    "finality_delay" INTEGER NOT NULL,
    "shuffling_seed" BYTEA NOT NULL,
    "duties" INTEGER NOT NULL,
    "inclusions_known" BOOLEAN NOT NULL,
    "included_votes" INTEGER NOT NULL,
    "source_votes" INTEGER NOT NULL,
    "target_votes" INTEGER NOT NULL,
    "head_votes" INTEGER NOT NULL,
    "rewards" BIGINT NOT NULL,
    "ideal_rewards" BIGINT NOT NULL,

    CONSTRAINT "settlements_pkey" PRIMARY KEY ("next_epoch_id")
);

CREATE TABLE "unreconciled_epochs" (
    "next_epoch_id" INTEGER NOT NULL,
    "opening_slot" INTEGER NOT NULL,
    "balance_changes" BYTEA NOT NULL,

    CONSTRAINT "unreconciled_epochs_pkey" PRIMARY KEY ("next_epoch_id")
);

CREATE TABLE "vote_chunks" (
    "chunk" INTEGER NOT NULL,
    "epoch" INTEGER NOT NULL,
    "next_epoch_id" INTEGER NOT NULL,
    "data" BYTEA NOT NULL,

    CONSTRAINT "vote_chunks_pkey" PRIMARY KEY ("chunk","epoch","next_epoch_id")
) PARTITION BY RANGE ("epoch");

CREATE TABLE "keyframe_chunks" (
    "chunk" INTEGER NOT NULL,
    "epoch" INTEGER NOT NULL,
    "epoch_id" INTEGER NOT NULL,
    "data" BYTEA NOT NULL,

    CONSTRAINT "keyframe_chunks_pkey" PRIMARY KEY ("chunk","epoch","epoch_id")
) PARTITION BY RANGE ("epoch");

CREATE TABLE "rollups" (
    "first_slot" INTEGER NOT NULL,
    "last_slot" INTEGER NOT NULL,

    CONSTRAINT "rollups_pkey" PRIMARY KEY ("last_slot")
);

CREATE TABLE "rollup_chunks" (
    "last_slot" INTEGER NOT NULL,
    "chunk" INTEGER NOT NULL,
    "data" BYTEA NOT NULL,

    CONSTRAINT "rollup_chunks_pkey" PRIMARY KEY ("last_slot","chunk")
);

CREATE TABLE "ledger_entries" (
    "id" BIGSERIAL NOT NULL,
    "validator" INTEGER NOT NULL,
    "slot" INTEGER NOT NULL,
    "kind" "entry_kind" NOT NULL,
    "amount" BIGINT NOT NULL,
    "block_root" BYTEA,
    "epoch_id" INTEGER,

    CONSTRAINT "ledger_entries_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "validators" (
    "index" INTEGER NOT NULL,
    "pubkey" BYTEA NOT NULL,
    "withdrawal_credentials" BYTEA NOT NULL,
    "effective_balance" BIGINT NOT NULL,
    "slashed" BOOLEAN NOT NULL,
    "eligibility_epoch" INTEGER,
    "activation_epoch" INTEGER,
    "exit_epoch" INTEGER,
    "withdrawable_epoch" INTEGER,

    CONSTRAINT "validators_pkey" PRIMARY KEY ("index")
);

CREATE TABLE "validator_versions" (
    "id" BIGSERIAL NOT NULL,
    "validator" INTEGER NOT NULL,
    "slot" INTEGER NOT NULL,
    "pubkey" BYTEA NOT NULL,
    "withdrawal_credentials" BYTEA NOT NULL,
    "effective_balance" BIGINT NOT NULL,
    "slashed" BOOLEAN NOT NULL,
    "eligibility_epoch" INTEGER,
    "activation_epoch" INTEGER,
    "exit_epoch" INTEGER,
    "withdrawable_epoch" INTEGER,
    "block_root" BYTEA,
    "epoch_id" INTEGER,

    CONSTRAINT "validator_versions_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "queue_entries" (
    "id" BIGSERIAL NOT NULL,
    "queue" "queue" NOT NULL,
    "slot" INTEGER NOT NULL,
    "position" INTEGER NOT NULL,
    "block_root" BYTEA,
    "epoch_id" INTEGER,
    "amount" DECIMAL(20,0) NOT NULL,
    "epoch" INTEGER NOT NULL,
    "pubkey" BYTEA,
    "withdrawal_credentials" BYTEA,
    "validator" INTEGER,
    "target" INTEGER,
    "arrival" INTEGER,
    "amount_so_far" DECIMAL(30,0),

    CONSTRAINT "queue_entries_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "reorgs" (
    "id" SERIAL NOT NULL,
    "fork_slot" INTEGER NOT NULL,
    "depth" INTEGER NOT NULL,
    "old_slot" INTEGER NOT NULL,
    "old_root" BYTEA NOT NULL,
    "new_slot" INTEGER NOT NULL,
    "new_root" BYTEA NOT NULL,

    CONSTRAINT "reorgs_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "statistics" (
    "unit" "period_unit" NOT NULL,
    "period" INTEGER NOT NULL,
    "epochs" INTEGER NOT NULL,
    "rewarded_epochs" INTEGER NOT NULL,
    "validator_count" INTEGER,
    "active_validators" INTEGER,
    "active_stake" BIGINT,
    "total_balance" BIGINT,
    "source_rate" DOUBLE PRECISION,
    "target_rate" DOUBLE PRECISION,
    "head_rate" DOUBLE PRECISION,
    "apr" DOUBLE PRECISION,
    "finality_delay" INTEGER,
    "issuance" BIGINT,
    "ideal_issuance" BIGINT,
    "slashing_penalties" BIGINT,
    "slots" INTEGER NOT NULL,
    "blocks" INTEGER NOT NULL,
    "sync_seats" INTEGER NOT NULL,
    "sync_signed" INTEGER NOT NULL,
    "transactions" INTEGER NOT NULL,
    "blobs" INTEGER NOT NULL,
    "clients" INTEGER[],

    CONSTRAINT "statistics_pkey" PRIMARY KEY ("unit","period")
);

CREATE TABLE "leaderboards" (
    "days" INTEGER NOT NULL,
    "lowest" BOOLEAN NOT NULL,
    "first_slot" INTEGER NOT NULL,
    "last_slot" INTEGER NOT NULL,
    "validators" INTEGER[],
    "incomes" BIGINT[],
    "ideal_incomes" BIGINT[],

    CONSTRAINT "leaderboards_pkey" PRIMARY KEY ("days","lowest")
);

CREATE UNIQUE INDEX "slots_block_root_key" ON "slots"("block_root");

CREATE INDEX "slots_proposer_slot_idx" ON "slots"("proposer", "slot");

CREATE INDEX "blocks_slot_idx" ON "blocks"("slot");

CREATE INDEX "blocks_status_slot_idx" ON "blocks"("status", "slot");

CREATE INDEX "blocks_proposer_slot_idx" ON "blocks"("proposer", "slot");

CREATE INDEX "blocks_state_root_idx" ON "blocks" USING HASH ("state_root");

CREATE INDEX "blocks_graffiti_text_idx" ON "blocks" USING GIN ("graffiti_text" gin_trgm_ops);

CREATE INDEX "execution_payloads_block_number_idx" ON "execution_payloads"("block_number");

CREATE INDEX "execution_payloads_block_hash_idx" ON "execution_payloads" USING HASH ("block_hash");

CREATE INDEX "blob_commitments_versioned_hash_idx" ON "blob_commitments" USING HASH ("versioned_hash");

CREATE INDEX "deposits_slot_idx" ON "deposits"("slot");

CREATE INDEX "deposits_pubkey_idx" ON "deposits" USING HASH ("pubkey");

CREATE INDEX "voluntary_exits_slot_idx" ON "voluntary_exits"("slot");

CREATE INDEX "voluntary_exits_validator_idx" ON "voluntary_exits"("validator");

CREATE INDEX "slashings_slot_idx" ON "slashings"("slot");

CREATE INDEX "slashings_validator_idx" ON "slashings"("validator");

CREATE INDEX "bls_changes_slot_idx" ON "bls_changes"("slot");

CREATE INDEX "bls_changes_validator_idx" ON "bls_changes"("validator");

CREATE INDEX "withdrawals_slot_idx" ON "withdrawals"("slot");

CREATE INDEX "withdrawals_validator_slot_idx" ON "withdrawals"("validator", "slot");

CREATE INDEX "withdrawal_requests_slot_idx" ON "withdrawal_requests"("slot");

CREATE INDEX "withdrawal_requests_pubkey_idx" ON "withdrawal_requests" USING HASH ("pubkey");

CREATE INDEX "consolidation_requests_slot_idx" ON "consolidation_requests"("slot");

CREATE INDEX "consolidation_requests_source_pubkey_idx" ON "consolidation_requests" USING HASH ("source_pubkey");

CREATE INDEX "consolidation_requests_target_pubkey_idx" ON "consolidation_requests" USING HASH ("target_pubkey");

CREATE INDEX "queue_entries_queue_arrival_idx" ON "queue_entries"("queue", "arrival");

CREATE INDEX "queue_entries_block_root_idx" ON "queue_entries"("block_root");

CREATE INDEX "queue_entries_epoch_id_idx" ON "queue_entries"("epoch_id");

CREATE INDEX "queue_entries_pubkey_idx" ON "queue_entries" USING HASH ("pubkey");

CREATE INDEX "queue_entries_validator_idx" ON "queue_entries"("validator");

CREATE INDEX "queue_entries_target_idx" ON "queue_entries"("target");

CREATE INDEX "epochs_canonical_epoch_idx" ON "epochs"("canonical", "epoch");

CREATE UNIQUE INDEX "epochs_epoch_dependent_root_anchor_key" ON "epochs"("epoch", "dependent_root", "anchor");

CREATE INDEX "sync_committees_period_idx" ON "sync_committees"("period");

CREATE INDEX "settlements_epoch_idx" ON "settlements"("epoch");

CREATE INDEX "ledger_entries_validator_slot_idx" ON "ledger_entries"("validator", "slot");

CREATE INDEX "ledger_entries_slot_idx" ON "ledger_entries"("slot");

CREATE INDEX "ledger_entries_kind_id_idx" ON "ledger_entries"("kind", "id");

CREATE INDEX "validators_pubkey_idx" ON "validators" USING HASH ("pubkey");

CREATE INDEX "validator_versions_block_root_idx" ON "validator_versions"("block_root");

CREATE INDEX "validator_versions_validator_slot_idx" ON "validator_versions"("validator", "slot");

CREATE UNIQUE INDEX "validator_versions_epoch_id_validator_key" ON "validator_versions"("epoch_id", "validator");

ALTER TABLE "slots" ADD CONSTRAINT "slots_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE SET NULL ON UPDATE CASCADE;

ALTER TABLE "execution_payloads" ADD CONSTRAINT "execution_payloads_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "attestations" ADD CONSTRAINT "attestations_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "blob_commitments" ADD CONSTRAINT "blob_commitments_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "deposits" ADD CONSTRAINT "deposits_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "voluntary_exits" ADD CONSTRAINT "voluntary_exits_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "slashings" ADD CONSTRAINT "slashings_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "bls_changes" ADD CONSTRAINT "bls_changes_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "withdrawals" ADD CONSTRAINT "withdrawals_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "withdrawal_requests" ADD CONSTRAINT "withdrawal_requests_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "consolidation_requests" ADD CONSTRAINT "consolidation_requests_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "epochs" ADD CONSTRAINT "epochs_sync_committee_id_fkey" FOREIGN KEY ("sync_committee_id") REFERENCES "sync_committees"("id") ON DELETE SET NULL ON UPDATE CASCADE;

ALTER TABLE "epochs" ADD CONSTRAINT "epochs_next_sync_committee_id_fkey" FOREIGN KEY ("next_sync_committee_id") REFERENCES "sync_committees"("id") ON DELETE SET NULL ON UPDATE CASCADE;

ALTER TABLE "settlements" ADD CONSTRAINT "settlements_next_epoch_id_fkey" FOREIGN KEY ("next_epoch_id") REFERENCES "epochs"("id") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "unreconciled_epochs" ADD CONSTRAINT "unreconciled_epochs_next_epoch_id_fkey" FOREIGN KEY ("next_epoch_id") REFERENCES "settlements"("next_epoch_id") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "ledger_entries" ADD CONSTRAINT "ledger_entries_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE SET NULL ON UPDATE CASCADE;

ALTER TABLE "ledger_entries" ADD CONSTRAINT "ledger_entries_epoch_id_fkey" FOREIGN KEY ("epoch_id") REFERENCES "epochs"("id") ON DELETE SET NULL ON UPDATE CASCADE;

ALTER TABLE "validator_versions" ADD CONSTRAINT "validator_versions_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE SET NULL ON UPDATE CASCADE;

ALTER TABLE "validator_versions" ADD CONSTRAINT "validator_versions_epoch_id_fkey" FOREIGN KEY ("epoch_id") REFERENCES "epochs"("id") ON DELETE SET NULL ON UPDATE CASCADE;

-- Partitions are made on demand. They live in a schema of their own, where Prisma does not report them as drift.
CREATE SCHEMA "partitions";

-- Chunks are compressed already, so Postgres need not try again.
ALTER TABLE "vote_chunks" ALTER COLUMN "data" SET STORAGE EXTERNAL;
ALTER TABLE "keyframe_chunks" ALTER COLUMN "data" SET STORAGE EXTERNAL;

-- Each step of an unfinished day leaves dead rows. By default they would pile up to a fifth of all history.
ALTER TABLE "rollup_chunks" SET (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 250000);

-- Life stage (0 not scheduled, 1 staying, 2 leaving, 3 emptied) + 4 * credentials (0, 1, 2, or 3 for others) + 16 * slashed.
-- Any filter of the registry is a few classes, each of which these indexes hold in every sort order.
CREATE FUNCTION validator_class(credentials bytea, effective_balance bigint, slashed boolean, activation_epoch int, exit_epoch int)
RETURNS int LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN activation_epoch IS NULL THEN 0 WHEN exit_epoch IS NULL THEN 1 WHEN effective_balance > 0 THEN 2 ELSE 3 END
  + 4 * least(get_byte(credentials, 0), 3) + 16 * slashed::int;
CREATE INDEX validators_by_class ON validators (validator_class(withdrawal_credentials, effective_balance, slashed, activation_epoch, exit_epoch), index);
CREATE INDEX validators_by_stake ON validators (validator_class(withdrawal_credentials, effective_balance, slashed, activation_epoch, exit_epoch), effective_balance, index);
CREATE INDEX validators_by_activation ON validators (validator_class(withdrawal_credentials, effective_balance, slashed, activation_epoch, exit_epoch), coalesce(activation_epoch, 2147483647), index);
CREATE INDEX validators_by_exit ON validators (validator_class(withdrawal_credentials, effective_balance, slashed, activation_epoch, exit_epoch), coalesce(exit_epoch, 2147483647), index);
CREATE INDEX validators_by_address ON validators (substring(withdrawal_credentials FROM 13), index) WHERE get_byte(withdrawal_credentials, 0) IN (1, 2);

-- These hold the few rows that a list picks out of very many.
CREATE INDEX slots_without_block ON slots (slot) WHERE block_root IS NULL;
CREATE INDEX withdrawal_requests_to_exit ON withdrawal_requests (slot) WHERE amount = 0;

-- Counting validators by client reads every block, which this spares the table.
CREATE INDEX blocks_with_client ON blocks (proposer, slot) INCLUDE (client) WHERE status = 'canonical';
