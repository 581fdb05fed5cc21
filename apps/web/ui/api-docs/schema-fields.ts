import type { Schema } from "../../server/transport/openapi-types.ts";

export interface SchemaField {
  name: string;
  depth: number;
  type: string;
  required: boolean;
  note: string;
}

type Named = Record<string, Schema>;

/** The maximums that integer types have by default. They tell a reader nothing, so they are not shown. */
const NATURAL_BOUNDS = [2 ** 31 - 1, Number.MAX_SAFE_INTEGER];

const nameOf = (ref: string) => ref.replace(/.*\//, "");
const choicesOf = (schema: Schema) => schema.anyOf ?? schema.oneOf;

function typeOf(schema: Schema): string {
  if (schema.$ref) return nameOf(schema.$ref);
  const values = "const" in schema ? [schema.const] : schema.enum;
  const choices = values?.map((value) => JSON.stringify(value)) ?? choicesOf(schema)?.map(typeOf);
  if (choices) return [...new Set(choices)].join(" | ");
  if (schema.items) return `list of ${typeOf(schema.items)}`;
  const mapped = schema.additionalProperties;
  if (typeof mapped === "object" && !schema.properties) return `map to ${typeOf(mapped)}`;
  return schema.format ?? [schema.type ?? "any"].flat().join(" | ");
}

function noteOf({ description, minimum = 0, maximum, maxLength, maxItems, default: usual }: Schema): string {
  const notes = [
    description,
    maximum !== undefined && !NATURAL_BOUNDS.includes(maximum) && `From ${minimum} to ${maximum}.`,
    maxLength !== undefined && `At most ${maxLength} characters.`,
    maxItems !== undefined && `At most ${maxItems} items.`,
    usual !== undefined && `By default ${JSON.stringify(usual)}.`,
  ];
  return notes.filter(Boolean).join(" ");
}

/** The objects that a value is, may be, or holds a list or map of. */
function objectsIn(schema: Schema, named: Named): Schema[] {
  if (schema.properties) return [schema];
  const inner = schema.$ref ? [named[nameOf(schema.$ref)]] : [schema.items, schema.additionalProperties];
  return (choicesOf(schema) ?? inner).flatMap((part) => (typeof part === "object" ? objectsIn(part, named) : []));
}

export function describeField(name: string, schema: Schema, required: boolean, depth = 0): SchemaField {
  return { name, depth, required, type: typeOf(schema), note: noteOf(schema) };
}

/** Every field, each followed by its nested fields. A recursive schema is expanded only once. */
export function schemaFields(schema: Schema, named: Named, within: readonly Schema[] = []): SchemaField[] {
  return objectsIn(schema, named)
    .filter((object) => !within.includes(object))
    .flatMap((object) =>
      Object.entries(object.properties ?? {}).flatMap(([name, field]) => [
        describeField(name, field, object.required?.includes(name) ?? false, within.length),
        ...schemaFields(field, named, [...within, object]),
      ]),
    );
}
