import type { Epoch, Slot, SlotRange } from "../../../../core/chain/units.ts";
import type { IndexView } from "../../../../core/index/view.ts";
import type { PointId } from "../../shared/ids.ts";
import { shared } from "../shared.ts";
import { isFinal } from "./caching.ts";

/** One HTTP request, as the code that answers it sees it. Outside of a request, all of this does nothing. */
export interface Visit {
  /** The address, or IPv6 network, that limits apply to. */
  client: string;
  /** Whether the request bears the admin token. Null if the server has none. */
  admin: boolean | null;
  charge(units: number): Promise<void>;
  /** A route pays for its procedures in advance. What a page will call is not known until it does. */
  prepaid: boolean;
  pageStatus?: number;
  snapshots: number;
  finalSnapshots: Set<IndexView>;
  finalMarks: FinalMark[];
  /** Overrules the marks. */
  changing?: boolean;
}

export interface FinalMark {
  indexId: string;
  slots: SlotRange;
}

export function currentVisit(): Visit | undefined {
  return shared.visits.getStore();
}

/** Takes more units from the client's rate limit, for work that grows with the input. Throws if they are not there. */
export async function charge(units: number): Promise<void> {
  if (units > 0) await currentVisit()?.charge(units);
}

export function noteSnapshot(): void {
  const visit = currentVisit();
  if (visit) visit.snapshots++;
}

/**
 * Says that the answer tells of these slots alone, and that the request names them for good: not as `head`, nor by an
 * open range. Caches may then keep it, if nothing can change the slots any more.
 */
export function markFinal(view: IndexView, slots: SlotRange): void {
  const visit = currentVisit();
  if (!visit || !isFinal(view, slots)) return;
  visit.finalSnapshots.add(view);
  visit.finalMarks.push({ indexId: view.chain.indexId, slots });
}

export function markSlotFinal(view: IndexView, slot: Slot): void {
  markFinal(view, { firstSlot: slot, lastSlot: slot });
}

/** A slot or a root names its point for good, an orphan too, but a name such as `finalized` moves on. */
export function markPointFinal(view: IndexView, id: PointId, slot: Slot): void {
  if (!("name" in id)) markSlotFinal(view, slot);
}

/** An epoch's story ends with the next one, which pays its votes. */
export function markEpochsFinal(view: IndexView, from: Epoch, to = from): void {
  markFinal(view, { firstSlot: view.spec.firstSlotOf(from), lastSlot: view.spec.lastSlotOf(to + 1) });
}

/** Says that the answer can still change, whatever slots it tells of. */
export function markChanging(): void {
  const visit = currentVisit();
  if (visit) visit.changing = true;
}

/** For a page that explains a failure itself. Too late once any of the page has been sent. */
export function setPageStatus(status: number): void {
  const visit = currentVisit();
  if (visit) visit.pageStatus = status;
}

export function isAdmin(): boolean {
  return currentVisit()?.admin === true;
}

export function hasAdminToken(): boolean {
  return typeof currentVisit()?.admin === "boolean";
}
