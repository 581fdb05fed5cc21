import { z } from "zod";
import { type CsvCell, csvLines } from "../../../../core/csv.ts";
import { fieldsOf } from "./schema-shape.ts";

function columnsOf(schema: z.core.$ZodType, path: string[] = []): string[][] {
  const fields = fieldsOf(schema);
  return fields.length === 0 ? [path] : fields.flatMap(([name, field]) => columnsOf(field, [...path, name]));
}

function cellAt(row: unknown, path: readonly string[]): CsvCell {
  const value = path.reduce((part, name) => (part as Record<string, unknown> | null | undefined)?.[name], row);
  return typeof value === "object" && value !== null ? JSON.stringify(value) : (value as CsvCell);
}

/** The columns come from the schema of an answer's `data`, so they are the same whatever the rows hold. */
export function csvWriter(output: z.ZodType | undefined): (rows: readonly unknown[]) => string {
  const data = new Map(fieldsOf(output)).get("data");
  if (!(data instanceof z.ZodArray)) throw new Error("a procedure that offers CSV must answer with a list in `data`");
  const columns = columnsOf(data.element);
  const header = columns.map((path) => path.join("_"));
  return (rows) => csvLines([header, ...rows.map((row) => columns.map((path) => cellAt(row, path)))]);
}
