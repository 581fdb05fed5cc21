import { stringify } from "csv-stringify/sync";

/** Null and undefined are empty cells. */
export type CsvCell = string | number | bigint | boolean | null | undefined;

export const CSV_CONTENT_TYPE = "text/csv; charset=utf-8";

const PLAIN_NUMBER = /^-\d+(\.\d+)?$/;

/** Spreadsheets skip leading blanks, and some take the full-width signs for the plain ones. */
const FORMULA_START = /^(?:[\t\r\n]|[\s\p{Cc}]*[=+\-@＝＋－＠])/u;

/** The library's own `escape_formulas` would make text of a negative amount, which gwei strings often are. */
function asText(cell: string): string {
  return FORMULA_START.test(cell) && !PLAIN_NUMBER.test(cell) ? `'${cell}` : cell;
}

/** Rows as RFC 4180 lines, so that a long file can be written in parts. No cell runs as a formula. */
export function csvLines(rows: readonly (readonly CsvCell[])[]): string {
  return stringify([...rows], {
    record_delimiter: "windows",
    // Where the list separator is a semicolon or a tab, the text after one would start a cell of its own.
    quoted_match: /[;\t\r\n]/,
    cast: { string: asText, boolean: String },
  });
}

/** A header line, even for no records, and a line for each. */
export function toCsv<Column extends string>(
  columns: readonly Column[],
  records: readonly Partial<Record<Column, CsvCell>>[],
): string {
  return csvLines([columns, ...records.map((record) => columns.map((column) => record[column]))]);
}
