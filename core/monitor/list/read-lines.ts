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
  let titleWidth = 0;
  forEachRow(text.replace(/[ \t]#[ \t].*$/gm, ""), DELIMITERS, (row, place) => {
    const filled = row.filter(Boolean);
    const { label, cells } = takeLabel(filled);
    const ownLabel = label && isFieldName(label) ? "" : label;
    const { selectors, unreadable } = parseWords(cells.flatMap(wordsOf));
    // Unquoted, "1,234" is two validators, unless a header has said that there is one a line.
    const grouped = (onePerLine ? [cells.join()] : cells.filter((cell) => cell.includes(","))).find(hasGroupedDigits);
    const fault = grouped ?? unreadable ?? (cells.length === 0 ? label : undefined);

    if (cells.length === 0 && filled[0]?.endsWith(":")) {
      section = ownLabel;
    } else if (fault !== undefined && builder.isEmpty && selectors.length === 0 && mayBeTitle(filled)) {
      titleWidth = filled.length;
      builder.skip(place);
    } else if (fault !== undefined) {
      builder.refuse(place, whyUnreadable(fault));
    } else if (titleWidth > 1 && titleWidth === row.length && selectors.filter((one) => "first" in one).length > 1) {
      builder.refuse(place, 'the header does not say which number is the validator; name that column "index"');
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
