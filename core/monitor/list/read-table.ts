import { findFields, isFieldName } from "./field-names.ts";
import type { ListBuilder } from "./list-builder.ts";
import { readLines } from "./read-lines.ts";
import { DELIMITERS, forEachRow } from "./rows.ts";
import { hasGroupedDigits, startsWithSelector, whyUnreadable, wordsOf } from "./selector.ts";

const HEADER_WITHIN = { lines: 20, characters: 65_536 };

interface Header {
  /** The header line and the lines above it. */
  top: string[];
  delimiter: string;
  names: string[];
}

/** The first line that names several columns, one of them of validators; or else a lone such name above the rows. */
export function findHeader(text: string): Header | null {
  const lines = text.slice(0, HEADER_WITHIN.characters).split("\n", HEADER_WITHIN.lines);
  const firstRow = lines.findIndex(startsWithSelector);
  const headers = lines.flatMap((line, position) => {
    const columns = splitHeader(line);
    return columns ? [{ ...columns, top: lines.slice(0, position + 1) }] : [];
  });
  // A title such as "Validators;;" reads like a header too, so the last lone name counts.
  const isLone = ({ names }: Header) => names.filter((name) => name.trim()).length === 1;
  const isAboveRows = ({ top }: Header) => firstRow < 0 || top.length <= firstRow;
  return headers.find((header) => !isLone(header)) ?? headers.findLast(isAboveRows) ?? null;
}

function splitHeader(line: string): Omit<Header, "top"> | null {
  const isHeader = (names: string[]) => names.some(isFieldName) && !names.some(startsWithSelector);
  // Of comments, only a header's own "#" column and a commented-out list of known names count.
  const isComment = /^\s*#/.test(line);
  const allKnown = (names: string[]) => {
    const { selectors, labels } = findFields(names);
    return names.length > 1 && selectors.length + labels.length === names.length;
  };
  if (line.includes(":")) return null;
  for (const delimiter of DELIMITERS.filter((candidate) => line.includes(candidate))) {
    const names = line.match(new RegExp(`(?<=^|[${delimiter}]) *(?:"[^"]*")?[^${delimiter}]*`, "g")) ?? [];
    if (isHeader(names) && (!isComment || names[0]?.trim() === "#" || allKnown(names))) return { delimiter, names };
  }
  if (isFieldName(line)) return isComment ? null : { delimiter: " ", names: [line] };
  const names = wordsOf(line.replace("#", ""));
  return isHeader(names) && allKnown(names) ? { delimiter: " ", names } : null;
}

export function readTable(text: string, header: Header, builder: ListBuilder): void {
  const { top, delimiter, names } = header;
  top.slice(0, -1).forEach((line, position) => {
    if (startsWithSelector(line)) builder.refuse(`line ${position + 1}`, "this is above the header");
    else if (/[\p{L}\d]/u.test(line) && !/^\s*#|^sep=/.test(line)) builder.skip(`line ${position + 1}`);
  });
  // Blank lines stand in for the title, so that lines keep their numbers.
  const body = "\n".repeat(top.length - 1) + text.slice(top.join("\n").length);
  if (names.length === 1) readLines(body, builder, { onePerLine: findFields(names).lists.length === 0 });
  else readColumns(delimiter === " " ? body.replace(/ +/g, " ").replace(/^ /gm, "") : body, header, builder);
}

function readColumns(body: string, { delimiter, names }: Header, builder: ListBuilder): void {
  const { selectors, lists, labels } = findFields(names);
  const labelTakesRest = delimiter === " " && labels[0] === names.length - 1;
  forEachRow(body, [delimiter], (cells, place) => {
    const firstOf = (columns: number[]) => columns.find((column) => cells[column]) ?? -1;
    const column = firstOf([...selectors, ...lists]);
    const cell = cells[column];
    const label = labelTakesRest ? cells.splice(names.length - 1).join(" ") : (cells[firstOf(labels)] ?? "");
    // Files that were joined repeat their header.
    if (cell === names[column]?.trim() && cell !== undefined) return;
    if (cell === undefined) builder.refuse(place, "the row names no validator");
    else if (cells.slice(names.length).some(Boolean)) builder.refuse(place, "the row has more cells than the header");
    else if (hasGroupedDigits(cell) && !lists.includes(column)) builder.refuse(place, whyUnreadable(cell));
    else builder.addText(cell, label, place);
  });
}
