import { badRequest } from "../../http/errors.ts";

/** Epochs or days; both ends are included. */
export interface Span {
  from: number;
  to: number;
}

export interface SpanRules {
  unit: "epochs" | "days";
  usual: number;
  most: number;
}

/** Fills in the ends that a request leaves out. With neither, the span ends at `latest`. */
export function resolveSpan(asked: Partial<Span>, latest: number, { unit, usual, most }: SpanRules): Span {
  const { from: start } = asked;
  const to = asked.to ?? (start === undefined ? latest : Math.max(start, Math.min(latest, start + usual - 1)));
  const from = start ?? Math.max(0, to - usual + 1);
  if (from > to) throw badRequest("The range ends before it starts");
  const length = to - from + 1;
  if (length > most) throw badRequest(`The range spans ${length} ${unit}; ask for at most ${most} at a time`);
  return { from, to };
}

/** The parts of `wanted` that ascending `spans` reach, joined where they touch. */
export function overlap(spans: readonly Span[], wanted: Span): Span[] {
  const parts: Span[] = [];
  for (const span of spans) {
    const part = { from: Math.max(span.from, wanted.from), to: Math.min(span.to, wanted.to) };
    if (part.from > part.to) continue;
    const previous = parts.at(-1);
    if (previous && part.from <= previous.to + 1) previous.to = part.to;
    else parts.push(part);
  }
  return parts;
}
