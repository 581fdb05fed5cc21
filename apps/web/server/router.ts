import { buildersRouter } from "./builders/router.ts";
import { addressesRouter } from "./routers/addresses.ts";
import { blobsRouter } from "./routers/blobs.ts";
import { blocksRouter } from "./routers/blocks.ts";
import { epochsRouter } from "./routers/epochs.ts";
import { historyRouters } from "./routers/history.ts";
import { ledgerRouter } from "./routers/ledger.ts";
import { monitorRouter } from "./routers/monitor.ts";
import { networkRouter } from "./routers/network.ts";
import { searchProcedure } from "./routers/search.ts";
import { slotsRouter } from "./routers/slots.ts";
import { statusProcedure } from "./routers/status.ts";
import { unexplainedRouter } from "./routers/unexplained.ts";
import { validatorsRouter } from "./routers/validators.ts";
import { shardsRouter } from "./shards/router.ts";
import { router } from "./trpc.ts";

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
  ...historyRouters,
  shards: shardsRouter,
});

export type AppRouter = typeof appRouter;
