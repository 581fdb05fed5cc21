import { z } from "zod";
import type { IndexView } from "../../../../../core/index/view.ts";
import { dateOfDay, dayOfDate } from "../../../format/dates.ts";
import { resolveSpan, type Span, type SpanRules } from "./ranges.ts";

const DAYS: SpanRules = { unit: "days", usual: 30, most: 366 };

const date = z.iso
  .date({ error: "expected a date as YYYY-MM-DD" })
  .refine((text) => text >= "1970", "expected a date from 1970 on");

export const dateSpan = z.object({ from_date: date, to_date: date });
type DateSpan = z.infer<typeof dateSpan>;

export function resolveDays({ spec, head }: IndexView, asked: Partial<DateSpan>, most = DAYS.most): Span {
  const [from, to] = [asked.from_date, asked.to_date].map((end) => (end ? dayOfDate(end) : undefined));
  return resolveSpan({ from, to }, spec.dayOf(head.slot), { ...DAYS, most });
}

export function asDates({ from, to }: Span): DateSpan {
  return { from_date: dateOfDay(from), to_date: dateOfDay(to) };
}
