import { type Bytes, bytesEqual } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { Database, Queries, Row } from "../../core/db/client.ts";
import { describeError } from "../../core/errors.ts";
import { type IndexView, readIndex } from "../../core/index/view.ts";
import type { AlertSettings } from "../../core/monitor/alerts/settings.ts";
import { liveSince } from "../../core/monitor/live-mark.ts";
import { findSlashings, replaceFindings } from "./findings.ts";
import { GATHER_SLOTS, type Raised, raise, raiseCorrections, raiseFindings } from "./raise.ts";
import { scanBlocks } from "./scan-blocks.ts";
import { scanEpochs } from "./scan-epochs.ts";
import type { Watch, Watched } from "./watch.ts";

export interface CheckOptions {
  settings: AlertSettings;
  watch: Watch;
  /** How long this monitor has run. It reports a stalled head only for time during which it was running itself. */
  uptimeMs: number;
}

/** After downtime, alerts are raised for events up to this long before the head. */
const CATCH_UP_MS = 86_400_000;
const SERIALIZATION_FAILURE = /40001|could not serialize/;

/** What is already indexed when a monitor first runs raises no alerts. */
export async function startMonitorState(db: Queries): Promise<void> {
  const slot = (await db.head.findFirst())?.slot ?? 0;
  await db.monitorState.createMany({ data: { historySlot: slot, slot, headSlot: slot }, skipDuplicates: true });
}

/**
 * Checks what is new in the index, and stores the alerts with how far it got, in one transaction.
 * So neither a restart nor a second monitor raises one twice.
 */
export function checkIndex(db: Database, options: CheckOptions): Promise<Raised[]> {
  return readIndex(db, async (view) => {
    if (!view) return [];
    const [lock] = await view.db.$queryRaw<{ now: Date }[]>`SELECT now() FROM monitor_state FOR UPDATE SKIP LOCKED`;
    if (!lock) return [];
    const state = await view.db.monitorState.findFirstOrThrow();
    const headMovedAt = view.head.slot === state.headSlot ? state.headMovedAt : lock.now;
    const idleMs = Math.min(options.uptimeMs, lock.now.getTime() - headMovedAt.getTime());
    const stalled = idleMs >= options.settings.stalled_seconds * 1000 || (state.stalled && headMovedAt !== lock.now);

    const raised: Raised[] = [];
    if (stalled !== state.stalled) {
      const kind = stalled ? "index_stalled" : "index_resumed";
      raised.push(await raise(view, kind, [{ kind, slot: view.head.slot }]));
    }
    const { undone, progress } = await checkChain(view, state, options);
    raised.push(...(await raiseCorrections(view, undone)));
    const headIsIdle = idleMs >= GATHER_SLOTS.quiet * view.spec.constants.SLOT_DURATION_MS;
    raised.push(...(await raiseFindings(view, { headIsIdle })));
    await view.db.monitorState.updateMany({
      data: { ...progress, headSlot: view.head.slot, headMovedAt, stalled, checkedAt: lock.now },
    });
    return raised;
  }).catch((error) => {
    // Another monitor finished a check just as this one began.
    if (SERIALIZATION_FAILURE.test(describeError(error))) return [];
    throw error;
  });
}

async function checkChain(view: IndexView, state: Row.MonitorState, { settings, watch }: CheckOptions) {
  const { db, spec, head, coverage } = view;
  const watched = await watch.read(view);
  const live = await liveSince(view);
  // After a reorg to a shorter branch, wait until it reaches the slot last checked. Only then can earlier alerts be
  // judged wrong.
  if (live === null || head.slot < state.slot) return { undone: [], progress: {} };

  const historySlot = Math.max(
    state.historySlot,
    state.root ? head.slot - Math.floor(CATCH_UP_MS / spec.constants.SLOT_DURATION_MS) : live,
    coverage.entries.at(-1)?.firstSlot ?? 0,
  );
  const after = Math.max(historySlot, state.root ? await lastCanonicalSlot(db, state.root) : 0);
  const finalSlot = spec.firstSlotOf(head.finalizedEpoch);
  const slashingsUndone = await findSlashings(view, watched, Math.max(historySlot, Math.min(after, finalSlot)));
  if (state.root && bytesEqual(state.root, head.root)) return { undone: slashingsUndone, progress: {} };

  const undone = await scanSince(view, watched, settings, after);
  await db.finding.deleteMany({ where: { slot: { lte: Math.min(after, finalSlot) }, alertId: { not: null } } });
  return { undone: [...slashingsUndone, ...undone], progress: { historySlot, slot: head.slot, root: head.root } };
}

async function scanSince(view: IndexView, watched: Watched, settings: AlertSettings, after: Slot) {
  const ofEpochs = await scanEpochs(view, watched, settings, view.spec.epochOf(after));
  return replaceFindings(view, watched, after, [...ofEpochs, ...(await scanBlocks(view, watched, after))]);
}

/** The block's own slot or, if a reorg has orphaned it, that of the fork. */
async function lastCanonicalSlot(db: Queries, root: Bytes): Promise<Slot> {
  for (let next = root; ; ) {
    const block = await db.block.findUnique({
      where: { root: next },
      select: { slot: true, status: true, parentRoot: true },
    });
    if (!block || block.status === "canonical") return block?.slot ?? 0;
    next = block.parentRoot;
  }
}
