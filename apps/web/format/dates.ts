import type { Day } from "../../../core/chain/units.ts";

export const MS_PER_DAY = 86_400_000;

export function isoTime(unixSeconds: number): string {
  return new Date(unixSeconds * 1000).toISOString().replace(".000Z", "Z");
}

/** YYYY-MM-DD */
export function dateOfDay(day: Day): string {
  return new Date(day * MS_PER_DAY).toISOString().slice(0, 10);
}

export function dayOfDate(date: string): Day {
  return Date.parse(date) / MS_PER_DAY;
}

/** Always absolute and in UTC: an imported or paused chain has no relation to the reader's clock. */
export function formatTime(iso: string): string {
  return `${iso.slice(0, 10)} ${iso.slice(11, 19)}`;
}
