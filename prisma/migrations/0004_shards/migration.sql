CREATE TYPE "collation_dialect" AS ENUM ('vmc_rlp', 'vmc_flat', 'vyper', 'prysm');

CREATE TYPE "notary_change" AS ENUM ('registered', 'deregistered', 'released');

CREATE TABLE "shard_manager" (
    "id" INTEGER NOT NULL DEFAULT 1,
    "enabled" BOOLEAN NOT NULL,
    "demo" BOOLEAN NOT NULL,
    "address" BYTEA NOT NULL,
    "first_block" INTEGER NOT NULL,
    "shard_count" INTEGER NOT NULL,
    "period_length" INTEGER NOT NULL,
    "committee_size" INTEGER NOT NULL,
    "quorum" INTEGER NOT NULL,
    "notary_lockup" INTEGER NOT NULL,
    "chain_id" TEXT,
    "version" INTEGER NOT NULL DEFAULT 0,
    "last_block" INTEGER,
    "tip_block" INTEGER,
    "tip_seen_at" TIMESTAMPTZ(3),
    "notice" TEXT,

    CONSTRAINT "shard_manager_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "shard_checkpoints" (
    "block" INTEGER NOT NULL,
    "hash" BYTEA NOT NULL,
    "lasting" BOOLEAN NOT NULL,

    CONSTRAINT "shard_checkpoints_pkey" PRIMARY KEY ("block")
);

CREATE TABLE "collations" (
    "shard" INTEGER NOT NULL,
    "period" INTEGER NOT NULL,
    "dialect" "collation_dialect" NOT NULL,
    "block" INTEGER NOT NULL,
    "log_index" INTEGER NOT NULL,
    "transaction_hash" BYTEA NOT NULL,
    "body_root" BYTEA NOT NULL,
    "proposer" BYTEA,
    "hash" BYTEA,
    "hash_tail" BYTEA,
    "canonical" BOOLEAN NOT NULL DEFAULT false,
    "votes" INTEGER NOT NULL DEFAULT 0,
    "elected_block" INTEGER,
    "score" INTEGER,
    "is_new_head" BOOLEAN,
    "parent_hash" BYTEA,
    "parent_period" INTEGER,
    "period_start_hash" BYTEA,
    "state_root" BYTEA,
    "receipt_root" BYTEA,
    "signature" BYTEA,

    CONSTRAINT "collations_pkey" PRIMARY KEY ("shard","period")
);

CREATE TABLE "collation_votes" (
    "block" INTEGER NOT NULL,
    "log_index" INTEGER NOT NULL,
    "shard" INTEGER NOT NULL,
    "period" INTEGER NOT NULL,
    "notary" BYTEA NOT NULL,

    CONSTRAINT "collation_votes_pkey" PRIMARY KEY ("block","log_index")
);

CREATE TABLE "shard_totals" (
    "shard" INTEGER NOT NULL,
    "collations" INTEGER NOT NULL,
    "chain_length" INTEGER NOT NULL,

    CONSTRAINT "shard_totals_pkey" PRIMARY KEY ("shard")
);

CREATE TABLE "notary_events" (
    "block" INTEGER NOT NULL,
    "log_index" INTEGER NOT NULL,
    "notary" BYTEA NOT NULL,
    "change" "notary_change" NOT NULL,
    "pool_index" INTEGER NOT NULL,

    CONSTRAINT "notary_events_pkey" PRIMARY KEY ("block","log_index")
);

CREATE TABLE "skipped_logs" (
    "block" INTEGER NOT NULL,
    "log_index" INTEGER NOT NULL,
    "transaction_hash" BYTEA NOT NULL,
    "topics" TEXT[],
    "data" BYTEA NOT NULL,
    "data_length" INTEGER NOT NULL,
    "reason" TEXT NOT NULL,

    CONSTRAINT "skipped_logs_pkey" PRIMARY KEY ("block","log_index")
);

CREATE TABLE "collation_bodies" (
    "digest" BYTEA NOT NULL,
    "bytes" BYTEA NOT NULL,
    "size" INTEGER NOT NULL,
    "blob_count" INTEGER,
    "transaction_count" INTEGER,
    "patricia_root" BYTEA,
    "merkle_root" BYTEA,

    CONSTRAINT "collation_bodies_pkey" PRIMARY KEY ("digest")
);

CREATE TABLE "collation_transactions" (
    "hash" BYTEA NOT NULL,
    "body_digest" BYTEA NOT NULL,

    CONSTRAINT "collation_transactions_pkey" PRIMARY KEY ("hash","body_digest")
);

CREATE INDEX "shard_checkpoints_lasting_block_idx" ON "shard_checkpoints"("lasting", "block");

CREATE INDEX "collations_period_idx" ON "collations"("period");

CREATE INDEX "collations_body_root_idx" ON "collations"("body_root");

CREATE INDEX "collations_hash_tail_idx" ON "collations"("hash_tail");

CREATE INDEX "collations_shard_canonical_period_idx" ON "collations"("shard", "canonical", "period");

CREATE INDEX "collations_shard_score_period_idx" ON "collations"("shard", "score" DESC, "period");

CREATE INDEX "collations_shard_parent_period_idx" ON "collations"("shard", "parent_period");

CREATE INDEX "collation_votes_shard_period_idx" ON "collation_votes"("shard", "period");

CREATE INDEX "collation_votes_notary_block_log_index_idx" ON "collation_votes"("notary", "block", "log_index");

CREATE INDEX "notary_events_notary_block_log_index_idx" ON "notary_events"("notary", "block", "log_index");

CREATE INDEX "collation_bodies_blob_count_idx" ON "collation_bodies"("blob_count");

CREATE INDEX "collation_bodies_patricia_root_idx" ON "collation_bodies"("patricia_root");

CREATE INDEX "collation_bodies_merkle_root_idx" ON "collation_bodies"("merkle_root");

ALTER TABLE "collation_transactions" ADD CONSTRAINT "collation_transactions_body_digest_fkey" FOREIGN KEY ("body_digest") REFERENCES "collation_bodies"("digest") ON DELETE RESTRICT ON UPDATE CASCADE;

