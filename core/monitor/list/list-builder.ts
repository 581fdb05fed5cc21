import {
  DEFAULT_LABEL,
  ListError,
  MAX_GROUPS,
  MAX_LABEL_LENGTH,
  MAX_VALIDATORS,
  someOf,
  TooManyValidatorsError,
  toRanges,
  type ValidatorList,
} from "./list.ts";
import { parseWords, type Selector, whyUnreadable, wordsOf } from "./selector.ts";

export interface ParsedList {
  list: ValidatorList;
  /** What was ignored in the file, for the user to check. */
  notes: string[];
}

const MOST_PROBLEMS = 20;
/** Repeats do not count as validators, so they need a limit of their own. */
const MOST_MENTIONS = 10 * MAX_VALIDATORS;

/** Gathers what the readers of the various formats find. A place is where in the file, such as "line 3". */
export class ListBuilder {
  /** The label of each validator, keyed by index, public key or address. */
  readonly #labelOf = new Map<number | string, string>();
  /** The labels in the order of the file, keyed by their lower-case form. */
  readonly #labels = new Map<string, string>();
  readonly #problems: string[] = [];
  readonly #skipped: string[] = [];
  readonly #relabelled = new Set<string>();
  #mentions = 0;

  get isEmpty(): boolean {
    return this.#mentions === 0;
  }

  add(selectors: readonly Selector[], labelText: string, place: string): void {
    const label = this.#label(labelText, place);
    for (const selector of selectors) {
      if ("first" in selector)
        for (let index = selector.first; index <= selector.last; index++) this.#set(index, label);
      else this.#set("pubkey" in selector ? selector.pubkey : selector.address, label);
    }
  }

  /** For text that has to be selectors and nothing else. */
  addText(text: string, label: string, place: string): void {
    const { selectors, unreadable } = parseWords(wordsOf(text.replace(/[,;]/g, " ")));
    if (unreadable !== undefined) this.refuse(place, whyUnreadable(unreadable));
    else if (selectors.length > 0) this.add(selectors, label, place);
  }

  refuse(place: string, reason: string): void {
    if (this.#problems.length === MOST_PROBLEMS) throw new ListError(...this.#problems, "the rest was not read");
    this.#problems.push(`${place}: ${reason}`);
  }

  skip(place: string): void {
    if (this.#skipped.push(place) > MOST_PROBLEMS) this.refuse(place, "there is no validator here, nor above it");
  }

  finish(): ParsedList {
    if (this.#problems.length > 0) throw new ListError(...this.#problems);
    if (this.isEmpty) throw new ListError("the list names no validator");
    const byLabel = Map.groupBy(this.#labelOf, ([, label]) => label);
    const list = [...this.#labels.values()].flatMap((label) => {
      const names = byLabel.get(label)?.map(([name]) => name) ?? [];
      const hex = names.filter((name) => typeof name === "string").sort();
      const ranges = toRanges(names.filter((name) => typeof name === "number"));
      const [pubkeys, addresses] = [hex.filter(({ length }) => length > 42), hex.filter(({ length }) => length === 42)];
      return names.length > 0 ? [{ label, ranges, pubkeys, addresses }] : [];
    });
    const notes = [];
    if (this.#skipped.length > 0) notes.push(`passed over, as naming no validator: ${someOf(this.#skipped, 5)}`);
    if (this.#relabelled.size > 0) {
      notes.push(`listed under several labels, and kept under the first: ${someOf([...this.#relabelled], 5)}`);
    }
    return { list, notes };
  }

  #set(name: number | string, label: string): void {
    const earlier = this.#labelOf.get(name) ?? DEFAULT_LABEL;
    if (earlier === DEFAULT_LABEL) this.#labelOf.set(name, label);
    else if (label !== earlier && label !== DEFAULT_LABEL) this.#relabelled.add(String(name));
    if (this.#labelOf.size > MAX_VALIDATORS || ++this.#mentions > MOST_MENTIONS) throw new TooManyValidatorsError();
  }

  #label(text: string, place: string): string {
    const spelled =
      text
        .replace(/[\s\p{Cc}]+/gu, " ")
        .trim()
        .toWellFormed()
        .normalize() || DEFAULT_LABEL;
    const key = spelled.toLowerCase();
    const known = this.#labels.get(key);
    if (known) return known;
    if (spelled.includes("\ufffd")) this.refuse(place, "the label is not UTF-8; save the file as UTF-8");
    if (spelled.length > MAX_LABEL_LENGTH) this.refuse(place, `the label is over ${MAX_LABEL_LENGTH} characters`);
    if (this.#labels.size === MAX_GROUPS) {
      throw new ListError(
        `${place}: the list has more than ${MAX_GROUPS} labels; a label is for a group of validators`,
      );
    }
    const label = key === DEFAULT_LABEL ? key : spelled;
    this.#labels.set(key, label);
    return label;
  }
}
