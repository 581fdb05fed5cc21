import { router } from "../trpc.ts";
import { getBody, listBlobs } from "./bodies.ts";
import { getCollation, listCandidates, listCollations } from "./collations.ts";
import { getNotary, listNotaries, listNotaryVotes } from "./notaries.ts";
import { getShard, listPeriods, listShards, managerProcedure } from "./shards.ts";
import { listSkipped } from "./skipped.ts";

export const shardsRouter = router({
  manager: managerProcedure,
  skipped: listSkipped,
  list: listShards,
  get: getShard,
  periods: listPeriods,
  collations: listCollations,
  candidates: listCandidates,
  collation: getCollation,
  blobs: listBlobs,
  body: getBody,
  notaries: listNotaries,
  notary: getNotary,
  notaryVotes: listNotaryVotes,
});
