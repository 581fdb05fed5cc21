import { isFieldName } from "./field-names.ts";
import type { ListBuilder } from "./list-builder.ts";
import { DELIMITERS, forEachRow } from "./rows.ts";
import {
  hasGroupedDigits,
  parseWords,
  resemblesSelector,
  startsWithSelector,
  whyUnreadable,
  wordsOf,
} from "./selector.ts";

/** Reads lines of validators with at most a label each. A line such as "home:" labels those below it. */
export function readLines(text: string, builder: ListBuilder, { onePerLine = false } = {}): void {
  let section = "";
  let title = { place: "", row: [] as string[] };
  forEachRow(text.replace(/[ \t]#[ \t].*$/gm, ""), DELIMITERS, (row, place) => {
    const filled = row.filter(Boolean);
    const { label, cells } = takeLabel(filled);
    const ownLabel = label && isFieldName(label) ? "" : label;
    const { selectors, unreadable } = parseWords(cells.flatMap(wordsOf));
    // Alone on a line, "1,234" and "1 234" are two validators, unless a header has said that there is one a line.
    const isTable = row.length > 1 && !filled[0]?.includes(":");
    const whole = onePerLine ? [cells.join()] : cells.filter((cell) => isTable || cell.includes(","));
    const grouped = whole.find(hasGroupedDigits);
    const fault = grouped ?? unreadable ?? (cells.length === 0 ? label : undefined);

    if (cells.length === 0 && filled[0]?.endsWith(":")) {
      section = ownLabel;
    } else if (fault !== undefined && builder.isEmpty && selectors.length === 0 && mayBeTitle(filled)) {
      if (row.length > 1) title = { place, row };
      builder.skip(place);
    } else if (fault !== undefined) {
      builder.refuse(place, whyUnreadable(fault));
    } else if (
      isTable &&
      title.row.filter(Boolean).length === row.length &&
      selectors.filter((one) => "first" in one).length > 1
    ) {
      builder.refuse(place, 'the header does not say which number is the validator; name that column "index"');
    } else if (label && title.row.includes(label) && title.row.length === row.length) {
      // The line that we took for a title contains one of the list's labels, so it was a row with an invalid validator.
      builder.refuse(title.place, "the row names no validator");
      title = { place: "", row: [] };
    } else {
      builder.add(selectors, ownLabel || section, place);
    }
  });
}

function mayBeTitle(cells: readonly string[]): boolean {
  return !resemblesSelector(cells.join()) && !cells.some(startsWithSelector);
}

/** A label comes before a colon, as the first or the last cell, or after a lone validator and a space. */
function takeLabel(cells: string[]): { label: string; cells: string[] } {
  const isLabel = (text: string) => !startsWithSelector(text) && !resemblesSelector(text);
  const [first = "", last = ""] = [cells[0], cells.at(-1)];
  const colon = first.indexOf(":");
  if (colon > 0 && isLabel(first.slice(0, colon))) {
    return { label: first.slice(0, colon), cells: [first.slice(colon + 1), ...cells.slice(1)].filter(Boolean) };
  }
  if (isLabel(first)) return { label: first, cells: cells.slice(1) };
  if (isLabel(last)) return { label: last, cells: cells.slice(0, -1) };
  const [selector = "", ...rest] = cells.length === 1 ? wordsOf(first) : [];
  const label = rest.join(" ");
  return /^(?!(to|and) \d)\p{L}/iu.test(label) && isLabel(label) ? { label, cells: [selector] } : { label: "", cells };
}
