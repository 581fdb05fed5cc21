import { addressesRouter } from "./addresses/router.ts";
import { blobsRouter } from "./blobs/router.ts";
import { packingRouter } from "./blocks/packing.ts";
import { blocksRouter } from "./blocks/router.ts";
import { buildersRouter } from "./builders/router.ts";
import { epochsRouter } from "./epochs/router.ts";
import { forksRouter } from "./forks/router.ts";
import { ledgerRouter } from "./ledger/router.ts";
import { monitorRouter } from "./monitor/router.ts";
import { networkRouter } from "./network/router.ts";
import { operationsRouter } from "./operations/router.ts";
import { queuesRouter } from "./queues/router.ts";
import { searchProcedure } from "./search/router.ts";
import { shardsRouter } from "./shards/router.ts";
import { slotsRouter } from "./slots/router.ts";
import { statisticsRouter } from "./statistics/router.ts";
import { progressProcedure } from "./status/progress.ts";
import { statusProcedure } from "./status/router.ts";
import { syncCommitteesRouter } from "./sync-committees/router.ts";
import { router } from "./trpc.ts";
import { unexplainedRouter } from "./unexplained/router.ts";
import { validatorsRouter } from "./validators/router.ts";

export const appRouter = router({
  status: statusProcedure,
  epochs: epochsRouter,
  slots: slotsRouter,
  blocks: blocksRouter,
  blobs: blobsRouter,
  validators: validatorsRouter,
  builders: buildersRouter,
  addresses: addressesRouter,
  ledger: ledgerRouter,
  unexplained: unexplainedRouter,
  search: searchProcedure,
  network: networkRouter,
  monitor: monitorRouter,
  forks: forksRouter,
  operations: operationsRouter,
  packing: packingRouter,
  progress: progressProcedure,
  queues: queuesRouter,
  statistics: statisticsRouter,
  syncCommittees: syncCommitteesRouter,
  shards: shardsRouter,
});

export type AppRouter = typeof appRouter;
