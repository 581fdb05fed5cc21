import type { Epoch, ValidatorIndex } from "../../core/chain/units.ts";
import { required } from "../../core/errors.ts";
import { findEpoch } from "../../core/index/canonical.ts";
import type { IndexView } from "../../core/index/view.ts";
import type { AlertEvent } from "../../core/monitor/alerts/events.ts";
import type { AlertSettings } from "../../core/monitor/alerts/settings.ts";
import { readSyncService, scheduledProposals, signedSeats } from "../../core/monitor/duties.ts";
import { readPaidVotes } from "../../core/monitor/votes.ts";
import { applyEpoch, type EpochFacts } from "./epoch-rules.ts";
import { emptyMemory, type Memory } from "./memory.ts";
import type { Watched } from "./watch.ts";

/** Without finality, a deeper reorg than this goes back to the oldest checkpoint that there is. */
const MOST_CHECKPOINTS = 32;

/** What the epochs after `keptEpoch` show, up to the head's. Checkpoints after it are of another branch. */
export async function scanEpochs(
  view: IndexView,
  watched: Watched,
  settings: AlertSettings,
  keptEpoch: Epoch,
): Promise<AlertEvent[]> {
  const { db, spec, head } = view;
  const headEpoch = spec.epochOf(head.slot);
  if (keptEpoch >= headEpoch) return [];
  const checkpoint =
    (await db.monitorCheckpoint.findFirst({ where: { epoch: { lte: keptEpoch } }, orderBy: { epoch: "desc" } })) ??
    (await db.monitorCheckpoint.findFirst({ orderBy: { epoch: "asc" } }));
  const memory = (checkpoint?.memory as Memory | undefined) ?? emptyMemory();
  const oldest = Math.max(Math.min(head.finalizedEpoch, headEpoch) - 1, headEpoch - MOST_CHECKPOINTS);
  await db.monitorCheckpoint.deleteMany({ where: { OR: [{ epoch: { gt: keptEpoch } }, { epoch: { lt: oldest } }] } });

  const events: AlertEvent[][] = [];
  for (let epoch = keptEpoch + 1; epoch <= headEpoch; epoch++) {
    const slot = spec.firstSlotOf(epoch);
    events.push(
      applyEpoch(memory, await readFacts(view, watched, epoch), settings).map((event) => ({ ...event, slot })),
    );
    if (epoch >= oldest) await db.monitorCheckpoint.createMany({ data: { epoch, memory } });
  }
  return events.flat();
}

async function readFacts(view: IndexView, watched: Watched, epoch: Epoch): Promise<EpochFacts> {
  const { validators, labelOf } = watched;
  const opening = required(await findEpoch(view, epoch), `epoch ${epoch}`);
  const next = await readSyncService(view, validators, opening.nextSyncCommitteeId);
  return {
    epoch,
    finalizedEpoch: opening.finalizedEpoch,
    labelOf,
    votes: await readPaidVotes(view, validators, epoch - 2),
    syncShares: await readSyncShares(view, watched, epoch - 1),
    proposals: scheduledProposals(view, validators, opening),
    nextSync: next && { period: next.period, epoch: next.firstEpoch, validators: [...next.seats.keys()] },
  };
}

async function readSyncShares(view: IndexView, { validators }: Watched, epoch: Epoch) {
  const { db, spec } = view;
  const shares = new Map<ValidatorIndex, number>();
  const service = await readSyncService(view, validators, (await findEpoch(view, epoch))?.syncCommitteeId ?? null);
  if (!service?.seats.size) return shares;
  const blocks = await db.block.findMany({
    where: { status: "canonical", slot: { gte: spec.firstSlotOf(epoch), lte: spec.lastSlotOf(epoch) } },
    select: { syncBits: true },
  });
  const aggregates = blocks.flatMap(({ syncBits }) => (syncBits ? [syncBits] : []));
  for (const [validator, seats] of aggregates.length > 0 ? service.seats : []) {
    const signed = aggregates.reduce((sum, bits) => sum + signedSeats(bits, seats), 0);
    shares.set(validator, signed / (aggregates.length * seats.length));
  }
  return shares;
}
