import { CsvError, parse } from "csv-parse/sync";
import { ListError } from "./list.ts";

export const DELIMITERS = [",", ";", "\t", "|"];

/** An empty cell, or one of the rule under a Markdown table's header. */
const FILLER = /^(:?-{3,}:?)?$/;

/**
 * Comment lines. A spreadsheet's #N/A and #REF! are not comments: they stand where a validator should, and must be
 * reported.
 */
const COMMENT = /^[ \t]*#(?!N\/A|[A-Z/0]+[!?]).*$/gm;

/** Visits the rows that say something, with their cells trimmed. A line that starts with # is a comment. */
export function forEachRow(text: string, delimiter: string[], visit: (cells: string[], place: string) => void): void {
  try {
    parse(text.replace(COMMENT, ""), {
      delimiter,
      record_delimiter: "\n",
      ltrim: !delimiter.includes(" "),
      relax_quotes: true,
      relax_column_count: true,
      skip_empty_lines: true,
      on_record(record: string[], { lines }) {
        const cells = record.map((cell) => cell.trim());
        if (!cells.every((cell) => FILLER.test(cell))) visit(cells, `line ${lines}`);
        return null;
      },
    });
  } catch (error) {
    throw error instanceof CsvError ? new ListError(`line ${error.lines}: a quotation mark is not closed`) : error;
  }
}
