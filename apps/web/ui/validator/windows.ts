import { dayOfDate } from "../../format/dates.ts";
import { badRequest } from "../../server/errors.ts";
import { parseUint64 } from "../../server/ids.ts";
import type { Span } from "../../server/ranges.ts";
import type { ValidatorContext } from "./validator-page.tsx";

/**
 * The epochs and days in which a validator can have entries. They start a step before its first status,
 * as a deposit that an epoch transition credits belongs to the epoch that ends.
 */
export function lifetime({ status, history: [first] }: ValidatorContext): { epochs: Span; days: Span } {
  const dayOf = (time: number) => dayOfDate(new Date(time).toISOString().slice(0, 10));
  const slotDuration = status.network?.slot_duration_ms ?? 0;
  const headTime = Date.parse(status.head_time ?? "");
  return {
    epochs: { from: Math.max(0, (first?.epoch ?? 0) - 1), to: status.head_epoch ?? 0 },
    days: { from: dayOf(first ? Date.parse(first.time) - slotDuration : headTime), to: dayOf(headTime) },
  };
}

function endingAt(asked: number | null, history: Span, size: number): Span {
  if (asked === null) throw badRequest("The end of the range is malformed");
  const to = Math.min(asked, history.to);
  return { from: Math.min(to, Math.max(history.from, to - size + 1)), to };
}

/** Up to `size` epochs that end where the address says, or else at the newest. */
export function epochWindow(toEpoch: string | undefined, history: Span, size: number): Span {
  return endingAt(toEpoch === undefined ? history.to : parseUint64(toEpoch), history, size);
}

export function dayWindow(toDate: string | undefined, history: Span, size: number): Span {
  const day = toDate === undefined ? history.to : dayOfDate(toDate);
  return endingAt(Number.isInteger(day) ? day : null, history, size);
}
