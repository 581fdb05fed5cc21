ALTER TABLE "process_metrics" ADD COLUMN "notices" JSONB NOT NULL DEFAULT '{}';
