import { forksRouter } from "../history/forks.ts";
import { operationsRouter } from "../history/operations.ts";
import { packingRouter } from "../history/packing.ts";
import { progressProcedure } from "../history/progress.ts";
import { queuesRouter } from "../history/queues.ts";
import { statisticsRouter } from "../history/statistics.ts";
import { syncCommitteesRouter } from "../history/sync-committees.ts";

export const historyRouters = {
  forks: forksRouter,
  operations: operationsRouter,
  packing: packingRouter,
  progress: progressProcedure,
  queues: queuesRouter,
  statistics: statisticsRouter,
  syncCommittees: syncCommitteesRouter,
};
