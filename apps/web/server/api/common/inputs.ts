import { z } from "zod";
import { MAX_STORED_INTEGER } from "../../../../../core/chain/units.ts";
import { parsePointId, parseUint64, parseValidatorId } from "../../../shared/ids.ts";

/** A number from tRPC, or its digits from a URL. Plain coercion would also take "", "0x10" and "1e3". */
export function wholeNumber(min = 0, max = MAX_STORED_INTEGER) {
  const error = `expected a whole number from ${min} to ${max}`;
  return z.preprocess(
    (value: number | string) => (typeof value === "string" ? (parseUint64(value) ?? value) : value),
    z.int({ error, abort: true }).min(min, { error }).max(max, { error }),
  );
}

export function parsedText<T>(parse: (text: string) => T | null, expected: string) {
  return z
    .string({ error: `expected ${expected}` })
    .transform((text, context) => {
      const parsed = parse(text);
      if (parsed !== null) return parsed;
      context.addIssue(`expected ${expected}`);
      return z.NEVER;
    })
    .describe(`Takes ${expected}.`);
}

export const blockInput = z.object({
  block_id: parsedText(parsePointId, "a slot, a 0x block root, head, genesis, finalized or justified"),
});

export const validatorInput = z.object({
  validator_id: parsedText(parseValidatorId, "a validator index or a 0x public key"),
});

/** For a filter, where a key may lack its 0x. */
export const pastedValidator = parsedText(
  (text) => parseValidatorId(text.trim()) ?? parseValidatorId(`0x${text.trim()}`),
  "a validator index or a public key",
);

const GRAFFITI_LENGTH = "expected 1 to 32 characters";
export const graffitiInput = z.string().min(1, GRAFFITI_LENGTH).max(32, GRAFFITI_LENGTH);
