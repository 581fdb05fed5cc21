import { SLOTS_PER_EPOCH } from "@lodestar/params";
import type { EraGroup, JobOf } from "../../../core/queue/jobs.ts";
import { eraSlot } from "../../history/era.ts";

/**
 * The jobs that index the given eras, other than `liveEra`, whose blocks the node imports itself.
 * `available` also has the files of earlier imports, since a new file can complete its neighbours.
 */
export function planEraJobs(
  given: readonly number[],
  available: ReadonlyMap<number, EraGroup>,
  liveEra: number | null,
): JobOf<"era">[] {
  const affected = new Set(given.flatMap((era) => [era - 1, era, era + 1]));
  const jobs: JobOf<"era">[] = [];
  for (const era of [...affected].sort((a, b) => a - b)) {
    const [previous = null, group, next = null] = [era - 1, era, era + 1].map((number) => available.get(number));
    if (!group || era === 0 || era === liveEra) continue;
    // An era's state may include the block at its own slot, which is in the next file. Replaying one epoch of that file
    // joins the two ranges either way.
    const overlap = previous && next ? SLOTS_PER_EPOCH : 0;
    jobs.push({
      type: "era",
      group,
      previous,
      next: overlap > 0 ? next : null,
      startsRun: !jobs.at(-1)?.previous || jobs.at(-1)?.group.era !== era - 1,
      // Era 1 need not hold the genesis block, and its slot was not missed.
      firstSlot: Math.max(eraSlot(era - 1), previous ? 0 : 1),
      lastSlot: eraSlot(era) + overlap - 1,
    });
  }
  return jobs;
}
