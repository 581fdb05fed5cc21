import { setTimeout as sleep } from "node:timers/promises";
import { describeError } from "../../../core/errors.ts";
import type { Finding } from "../../../node/finding.ts";

/** `ok` is null for a check that could not be run. */
export type Outcome = Finding | { ok: null; text: string };

export const good = (text: string): Outcome => ({ ok: true, text });
export const broken = (text: string): Outcome => ({ ok: false, text });
export const unknown = (text: string): Outcome => ({ ok: null, text });

/** Longer than any probe's own timeout, so that the probe's more specific message wins. */
const DEADLINE_SECONDS = 40;

/** A check that throws or hangs is broken, and the others go on. */
export async function attempt(check: () => Promise<Outcome[]>, seconds = DEADLINE_SECONDS): Promise<Outcome[]> {
  const late = broken(`the check did not end within ${seconds} s`);
  try {
    return await Promise.race([check(), sleep(seconds * 1000, [late], { ref: false })]);
  } catch (error) {
    return [broken(describeError(error))];
  }
}

export function formatLine(subject: string, { ok, text }: Outcome): string {
  const verdict = ok === null ? "unknown" : ok ? "ok" : "BROKEN";
  // The text may quote a server, so control characters are removed before it reaches the terminal.
  return `${verdict.padEnd(8)}${subject.padEnd(12)}${text.replace(/\p{Cc}/gu, " ")}`;
}
