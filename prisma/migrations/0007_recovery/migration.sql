CREATE TABLE "recovery_state" (
    "part" INTEGER NOT NULL,
    "slot" INTEGER NOT NULL,
    "block_root" BYTEA NOT NULL,
    "data" BYTEA NOT NULL,

    CONSTRAINT "recovery_state_pkey" PRIMARY KEY ("part")
);

-- It is compressed already.
ALTER TABLE "recovery_state" ALTER COLUMN "data" SET STORAGE EXTERNAL;

CREATE TABLE "ledger_holes" (
    "first_slot" INTEGER NOT NULL,
    "last_slot" INTEGER NOT NULL,

    CONSTRAINT "ledger_holes_pkey" PRIMARY KEY ("first_slot","last_slot")
);
