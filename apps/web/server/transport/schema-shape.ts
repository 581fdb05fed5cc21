import { z } from "zod";

/** The schema inside any `optional`, `nullable` or `default`. */
export function unwrap(schema: z.core.$ZodType): z.core.$ZodType {
  const wraps = schema instanceof z.ZodOptional || schema instanceof z.ZodNullable || schema instanceof z.ZodDefault;
  return wraps ? unwrap(schema.unwrap()) : schema;
}

/** An object's fields, unwrapped. Anything else has none. */
export function fieldsOf(schema: z.core.$ZodType | undefined): [name: string, schema: z.core.$ZodType][] {
  const inner = schema && unwrap(schema);
  return inner instanceof z.ZodObject ? Object.entries(inner.shape).map(([name, field]) => [name, unwrap(field)]) : [];
}
