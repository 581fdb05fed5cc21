CREATE TYPE "builder_request_kind" AS ENUM ('deposit', 'exit');

CREATE TYPE "payment_outcome" AS ENUM ('built_on', 'quorum', 'no_quorum', 'proposer_slashed');

CREATE TYPE "builder_withdrawal_kind" AS ENUM ('payment', 'sweep');

CREATE TABLE "bids" (
    "block_root" BYTEA NOT NULL,
    "slot" INTEGER NOT NULL,
    "builder" INTEGER,
    "block_hash" BYTEA NOT NULL,
    "parent_hash" BYTEA NOT NULL,
    "fee_recipient" BYTEA NOT NULL,
    "gas_limit" DECIMAL(20,0) NOT NULL,
    "value" BIGINT NOT NULL,
    "execution_payment" DECIMAL(20,0) NOT NULL,
    "blob_count" INTEGER NOT NULL,

    CONSTRAINT "bids_pkey" PRIMARY KEY ("block_root")
);

CREATE TABLE "pending_payloads" (
    "block_root" BYTEA NOT NULL,
    "columns" JSONB NOT NULL,

    CONSTRAINT "pending_payloads_pkey" PRIMARY KEY ("block_root")
);

CREATE TABLE "payload_attestations" (
    "block_root" BYTEA NOT NULL,
    "position" INTEGER NOT NULL,
    "seats" BYTEA NOT NULL,
    "seat_count" INTEGER NOT NULL,
    "payload_present" BOOLEAN NOT NULL,
    "blob_data_available" BOOLEAN NOT NULL,

    CONSTRAINT "payload_attestations_pkey" PRIMARY KEY ("block_root","position")
);

CREATE TABLE "builder_requests" (
    "block_root" BYTEA NOT NULL,
    "position" INTEGER NOT NULL,
    "slot" INTEGER NOT NULL,
    "kind" "builder_request_kind" NOT NULL,
    "pubkey" BYTEA NOT NULL,
    "address" BYTEA NOT NULL,
    "amount" DECIMAL(20,0),
    "accepted" BOOLEAN,

    CONSTRAINT "builder_requests_pkey" PRIMARY KEY ("block_root","position")
);

CREATE TABLE "builder_versions" (
    "id" BIGSERIAL NOT NULL,
    "builder" INTEGER NOT NULL,
    "slot" INTEGER NOT NULL,
    "pubkey" BYTEA NOT NULL,
    "address" BYTEA NOT NULL,
    "balance" BIGINT NOT NULL,
    "deposit_epoch" INTEGER NOT NULL,
    "withdrawable_epoch" INTEGER,
    "block_root" BYTEA,
    "epoch_id" INTEGER,

    CONSTRAINT "builder_versions_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "payment_decisions" (
    "id" BIGSERIAL NOT NULL,
    "bid_slot" INTEGER NOT NULL,
    "slot" INTEGER NOT NULL,
    "outcome" "payment_outcome" NOT NULL,
    "ahead" INTEGER,
    "block_root" BYTEA,
    "epoch_id" INTEGER,

    CONSTRAINT "payment_decisions_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "builder_withdrawals" (
    "block_root" BYTEA NOT NULL,
    "index" BIGINT NOT NULL,
    "slot" INTEGER NOT NULL,
    "builder" INTEGER NOT NULL,
    "kind" "builder_withdrawal_kind" NOT NULL,
    "address" BYTEA NOT NULL,
    "amount" BIGINT NOT NULL,

    CONSTRAINT "builder_withdrawals_pkey" PRIMARY KEY ("block_root","index")
);

CREATE INDEX "bids_slot_idx" ON "bids"("slot");
CREATE INDEX "bids_builder_slot_idx" ON "bids"("builder", "slot");
CREATE INDEX "bids_block_hash_idx" ON "bids" USING HASH ("block_hash");
CREATE INDEX "builder_requests_slot_idx" ON "builder_requests"("slot");
CREATE INDEX "builder_requests_pubkey_idx" ON "builder_requests" USING HASH ("pubkey");
CREATE INDEX "builder_versions_builder_slot_idx" ON "builder_versions"("builder", "slot");
CREATE INDEX "payment_decisions_bid_slot_idx" ON "payment_decisions"("bid_slot");
CREATE INDEX "builder_withdrawals_slot_index_idx" ON "builder_withdrawals"("slot", "index");
CREATE INDEX "builder_withdrawals_builder_slot_idx" ON "builder_withdrawals"("builder", "slot");

ALTER TABLE "bids" ADD CONSTRAINT "bids_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE RESTRICT ON UPDATE CASCADE;
ALTER TABLE "payload_attestations" ADD CONSTRAINT "payload_attestations_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE RESTRICT ON UPDATE CASCADE;
ALTER TABLE "builder_requests" ADD CONSTRAINT "builder_requests_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE RESTRICT ON UPDATE CASCADE;
ALTER TABLE "builder_withdrawals" ADD CONSTRAINT "builder_withdrawals_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE RESTRICT ON UPDATE CASCADE;
ALTER TABLE "builder_versions" ADD CONSTRAINT "builder_versions_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE SET NULL ON UPDATE CASCADE;
ALTER TABLE "builder_versions" ADD CONSTRAINT "builder_versions_epoch_id_fkey" FOREIGN KEY ("epoch_id") REFERENCES "epochs"("id") ON DELETE SET NULL ON UPDATE CASCADE;
ALTER TABLE "payment_decisions" ADD CONSTRAINT "payment_decisions_block_root_fkey" FOREIGN KEY ("block_root") REFERENCES "blocks"("root") ON DELETE SET NULL ON UPDATE CASCADE;
ALTER TABLE "payment_decisions" ADD CONSTRAINT "payment_decisions_epoch_id_fkey" FOREIGN KEY ("epoch_id") REFERENCES "epochs"("id") ON DELETE SET NULL ON UPDATE CASCADE;

-- Whether the canonical chain built on a Gloas block's payload. Null if the index has no canonical child of the block.
CREATE FUNCTION payload_built_on(of_root bytea)
RETURNS boolean LANGUAGE sql STABLE PARALLEL SAFE
RETURN (
  SELECT (SELECT parent_hash FROM bids WHERE block_root = child.root) = bid.block_hash
  FROM bids bid, LATERAL (
    SELECT root, parent_root FROM blocks WHERE status = 'canonical' AND slot > bid.slot ORDER BY slot LIMIT 1
  ) child
  WHERE bid.block_root = of_root AND child.parent_root = of_root
);

-- Whether a canonical block's payload, of any fork, belongs in sums of the execution chain.
CREATE FUNCTION payload_counts(of_root bytea)
RETURNS boolean LANGUAGE sql STABLE PARALLEL SAFE
RETURN payload_built_on(of_root) IS NOT FALSE;
