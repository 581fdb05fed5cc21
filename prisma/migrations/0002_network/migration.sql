CREATE TYPE "sync_state" AS ENUM ('no_peers', 'syncing', 'stalled', 'paused', 'synced');

CREATE TYPE "arrival_path" AS ENUM ('gossip', 'lookup', 'range');

CREATE TABLE "p2p_node" (
    "id" INTEGER NOT NULL DEFAULT 1,
    "peer_id" TEXT NOT NULL,
    "enr" TEXT,
    "addresses" TEXT[],
    "sync_state" "sync_state" NOT NULL,
    "target_peers" INTEGER NOT NULL,
    "earliest_slot" INTEGER NOT NULL,
    "attestation_subnets" INTEGER[],
    "custody_columns" INTEGER[],
    "uncovered_columns" INTEGER[],
    "updated_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "p2p_node_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "p2p_peers" (
    "id" TEXT NOT NULL,
    "agent" TEXT,
    "address" TEXT,
    "transport" TEXT NOT NULL,
    "inbound" BOOLEAN NOT NULL,
    "connected_at" TIMESTAMPTZ(3) NOT NULL,
    "score" DOUBLE PRECISION NOT NULL,
    "head_slot" INTEGER NOT NULL,
    "finalized_epoch" INTEGER NOT NULL,
    "earliest_slot" INTEGER,
    "custody_columns" INTEGER NOT NULL,

    CONSTRAINT "p2p_peers_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "block_arrivals" (
    "root" BYTEA NOT NULL,
    "seen_at" TIMESTAMPTZ(3) NOT NULL,
    "via" "arrival_path" NOT NULL,

    CONSTRAINT "block_arrivals_pkey" PRIMARY KEY ("root")
);

CREATE TABLE "data_checks" (
    "root" BYTEA NOT NULL,
    "indices" INTEGER[],

    CONSTRAINT "data_checks_pkey" PRIMARY KEY ("root")
);
