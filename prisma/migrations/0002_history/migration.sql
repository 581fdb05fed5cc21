ALTER TABLE "chain" ADD COLUMN "notice" TEXT;
ALTER TABLE "settlements" ADD COLUMN "inclusions_known" BOOLEAN NOT NULL DEFAULT true;
ALTER TABLE "settlements" ALTER COLUMN "inclusions_known" DROP DEFAULT;
ALTER TABLE "unreconciled_epochs" ADD COLUMN "opening_slot" INTEGER NOT NULL DEFAULT 0;
ALTER TABLE "unreconciled_epochs" ALTER COLUMN "opening_slot" DROP DEFAULT;

CREATE TABLE "failing_jobs" (
    "id" TEXT NOT NULL,
    "reason" TEXT NOT NULL,
    "attempts" INTEGER NOT NULL,
    "since" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "failing_jobs_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "era_files" (
    "era" INTEGER NOT NULL,
    "path" TEXT NOT NULL,

    CONSTRAINT "era_files_pkey" PRIMARY KEY ("era")
);
