CREATE TYPE "list_source" AS ENUM ('file', 'admin');

CREATE TYPE "delivery_state" AS ENUM ('pending', 'sent', 'failed');

CREATE TABLE "dashboards" (
    "id" TEXT NOT NULL,
    "groups" JSONB NOT NULL,
    "size_bytes" INTEGER NOT NULL,
    "opened_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "dashboards_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "watched_lists" (
    "source" "list_source" NOT NULL,
    "groups" JSONB NOT NULL,
    "digest" TEXT NOT NULL,

    CONSTRAINT "watched_lists_pkey" PRIMARY KEY ("source")
);

CREATE TABLE "alert_targets" (
    "name" TEXT NOT NULL,
    "settings" JSONB NOT NULL,

    CONSTRAINT "alert_targets_pkey" PRIMARY KEY ("name")
);

CREATE TABLE "live_mark" (
    "id" INTEGER NOT NULL DEFAULT 1,
    "node_start" INTEGER NOT NULL,
    "slot" INTEGER NOT NULL,

    CONSTRAINT "live_mark_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "monitor_state" (
    "id" INTEGER NOT NULL DEFAULT 1,
    "history_slot" INTEGER NOT NULL,
    "slot" INTEGER NOT NULL,
    "root" BYTEA,
    "head_slot" INTEGER NOT NULL,
    "head_moved_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "stalled" BOOLEAN NOT NULL DEFAULT false,
    "checked_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "file_targets" JSONB NOT NULL DEFAULT '[]',

    CONSTRAINT "monitor_state_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "monitor_checkpoints" (
    "epoch" INTEGER NOT NULL,
    "memory" JSONB NOT NULL,

    CONSTRAINT "monitor_checkpoints_pkey" PRIMARY KEY ("epoch")
);

CREATE TABLE "findings" (
    "id" BIGSERIAL NOT NULL,
    "kind" TEXT NOT NULL,
    "slot" INTEGER NOT NULL,
    "event" JSONB NOT NULL,
    "undone" BOOLEAN NOT NULL DEFAULT false,
    "alert_id" INTEGER,

    CONSTRAINT "findings_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "alerts" (
    "id" SERIAL NOT NULL,
    "uuid" TEXT NOT NULL,
    "kind" TEXT NOT NULL,
    "corrects_id" INTEGER,
    "title" TEXT NOT NULL,
    "text" TEXT NOT NULL,
    "events" JSONB NOT NULL,
    "event_count" INTEGER NOT NULL,
    "created_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "dispatched" BOOLEAN NOT NULL DEFAULT false,

    CONSTRAINT "alerts_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "alert_deliveries" (
    "id" SERIAL NOT NULL,
    "alert_id" INTEGER NOT NULL,
    "target" TEXT NOT NULL,
    "state" "delivery_state" NOT NULL DEFAULT 'pending',
    "attempts" INTEGER NOT NULL DEFAULT 0,
    "last_error" TEXT,

    CONSTRAINT "alert_deliveries_pkey" PRIMARY KEY ("id")
);

CREATE INDEX "findings_slot_idx" ON "findings"("slot");

CREATE INDEX "findings_alert_id_idx" ON "findings"("alert_id");

CREATE INDEX "alerts_dispatched_created_at_idx" ON "alerts"("dispatched", "created_at");

CREATE INDEX "alerts_corrects_id_idx" ON "alerts"("corrects_id");

CREATE INDEX "alert_deliveries_state_idx" ON "alert_deliveries"("state");

CREATE UNIQUE INDEX "alert_deliveries_alert_id_target_key" ON "alert_deliveries"("alert_id", "target");

ALTER TABLE "alerts" ADD CONSTRAINT "alerts_corrects_id_fkey" FOREIGN KEY ("corrects_id") REFERENCES "alerts"("id") ON DELETE SET NULL ON UPDATE CASCADE;

ALTER TABLE "alert_deliveries" ADD CONSTRAINT "alert_deliveries_alert_id_fkey" FOREIGN KEY ("alert_id") REFERENCES "alerts"("id") ON DELETE CASCADE ON UPDATE CASCADE;

