import type { Hex } from "../../bytes.ts";
import { MAX_STORED_INTEGER } from "../../chain/units.ts";

/** One way of naming validators. */
export type Selector = { first: number; last: number } | { pubkey: Hex } | { address: Hex };

const HEX = /^(?:0x)?(?:([0-9a-f]{96})|(?:0[12]0{22})?([0-9a-f]{40}))$/;
/**
 * Accepts "12.0", which is how a data frame with an empty cell writes integers. Refuses leading zeros, which suggest
 * that "1,000" was split at its comma.
 */
const INDICES = /^(0|[1-9]\d{0,9})(?:\.00?)?(?:-(0|[1-9]\d{0,9}))?$/;
const GROUPED_DIGITS = /^[1-9]\d{0,2}([,.'’ ]\d{3})+$/;

export function parseSelector(word: string): Selector | null {
  const text = word
    .normalize("NFKC")
    .toLowerCase()
    .replace(/^=?["'“‘]|["'”’]$/g, "");
  const [, pubkey, address] = HEX.exec(text) ?? [];
  if (pubkey) return { pubkey: `0x${pubkey}` };
  if (address) return { address: `0x${address}` };
  const [, from, to = from] = INDICES.exec(text) ?? [];
  const [first, last] = [Number(from), Number(to)];
  return first <= last && last <= MAX_STORED_INTEGER ? { first, last } : null;
}

/** Stops at the first word that is no selector. */
export function parseWords(words: readonly string[]): { selectors: Selector[]; unreadable?: string } {
  const selectors: Selector[] = [];
  for (const word of words) {
    const selector = parseSelector(word);
    if (!selector) return { selectors, unreadable: word };
    selectors.push(selector);
  }
  return { selectors };
}

export function startsWithSelector(text: string): boolean {
  return parseSelector(text.trim().split(/[\s,;|]/, 1)[0] ?? "") !== null;
}

/** Splits at spaces, but for those inside a range such as "1 - 5". */
export function wordsOf(text: string): string[] {
  const spaced = text.trim().replace(/\s+/g, " ");
  return spaced === "" ? [] : spaced.replace(/(?<=\d)(?: (?:[-–—]|\.\.) |[–—]|\.\.)(?=\d)/g, "-").split(" ");
}

/** Whether the text reads as one large number just as well as it does as several small ones. */
export function hasGroupedDigits(text: string): boolean {
  return GROUPED_DIGITS.test(text);
}

/** Whether text that is no selector was likely meant as one, and so must not pass for a label or a title. */
export function resemblesSelector(text: string): boolean {
  return /^[-+'"]?\d|[0-9a-f]{20}/i.test(text);
}

/** Quotes only the start, since people paste the wrong file, and that may hold a secret. */
export function whyUnreadable(text: string): string {
  const quoted = JSON.stringify(text.length > 16 ? `${text.slice(0, 12)}…` : text);
  if (hasGroupedDigits(text)) return `${quoted} has digit separators; write an index without them`;
  const [, digits] = /^(?:0x)?([0-9a-f]{20,})$/i.exec(text) ?? [];
  if (digits) return `${quoted} has ${digits.length} hex digits, where a public key has 96 and an address 40`;
  const [, first, last] = /^(\d+)-(\d+)$/.exec(text) ?? [];
  if (Number(first) > Number(last)) return `the range ${quoted} runs backwards`;
  return `${quoted} is not an index, a range, a public key or a withdrawal address`;
}
