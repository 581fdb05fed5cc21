import { z } from "zod";
import type { IndexView } from "../../../../../core/index/view.ts";
import { EPOCHS } from "../../../shared/limits.ts";
import { markEpochsFinal } from "../../db/finality.ts";
import { charge } from "../../http/request-context.ts";
import { validatorInput, wholeNumber } from "./inputs.ts";
import { integer } from "./outputs.ts";
import { resolveSpan, type Span } from "./ranges.ts";

export const epochsInput = validatorInput.extend({
  from_epoch: wholeNumber().optional(),
  to_epoch: wholeNumber().optional(),
});

export const epochSpan = z.object({ from_epoch: integer, to_epoch: integer });

export const asEpochs = ({ from, to }: Span) => ({ from_epoch: from, to_epoch: to });

/** Resolves a request's range of epochs, charges for its length, and marks it cacheable if `to_epoch` was given. */
export async function resolveEpochs(view: IndexView, asked: Partial<z.infer<typeof epochSpan>>, latest: number) {
  const span = resolveSpan({ from: asked.from_epoch, to: asked.to_epoch }, latest, EPOCHS);
  await charge(Math.floor((span.to - span.from) / EPOCHS.usual));
  if (asked.to_epoch !== undefined) markEpochsFinal(view, span.from, span.to);
  return span;
}

export function spanAnswer<Shape extends z.ZodRawShape, Item extends z.ZodType>(span: z.ZodObject<Shape>, item: Item) {
  return z.object({
    validator_index: integer,
    ...span.shape,
    coverage: z.array(span).describe("The parts of the range that are indexed. `data` says nothing about the rest."),
    data: z.array(item),
  });
}
