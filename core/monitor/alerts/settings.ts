import { z } from "zod";
import { parseYamlMapping } from "../../text-file.ts";
import { httpUrl, MAX_TARGETS, targetSchema } from "./targets.ts";

function number(min: number, max: number, fallback: number, { whole = true } = {}) {
  const error = `must be a ${whole ? "whole " : ""}number from ${min} to ${max}`;
  const digits = z.string({ error }).regex(whole ? /^\d+$/ : /^\d+(\.\d+)?%?$/, error);
  return digits.transform(Number.parseFloat).pipe(z.number().min(min, error).max(max, error)).default(fallback);
}

const settingsSchema = z.strictObject({
  explorer_url: httpUrl.optional(),
  offline_epochs: number(1, 1000, 3),
  sync_participation_percent: number(0, 100, 80, { whole: false }),
  efficiency_percent: number(0, 100, 90, { whole: false }),
  efficiency_epochs: number(1, 1000, 64),
  finality_epochs: number(3, 1000, 4),
  stalled_seconds: number(1, 86_400, 300),
  targets: z
    .array(targetSchema, { error: "must be a list, with a dash before each" })
    .max(MAX_TARGETS)
    .refine(
      (targets) => new Set(targets.map(({ name }) => name)).size === targets.length,
      "need a name each; two have the same",
    )
    .default([]),
});

export type AlertSettings = z.infer<typeof settingsSchema>;

export const DEFAULT_SETTINGS: AlertSettings = settingsSchema.parse({});

/** Reads --alerts-file. No message quotes a value, since many are secrets. */
export function parseAlertSettings(bytes: Uint8Array, environment: Record<string, string | undefined>): AlertSettings {
  const result = settingsSchema.safeParse(tidy(parseYamlMapping(bytes), environment));
  if (result.success) return result.data;
  throw new Error(result.error.issues.map(describeIssue).join("; "));
}

/** Spells keys one way, drops empty values, fills in variables, and names a target after its type unless it has a name. */
function tidy(value: unknown, environment: Record<string, string | undefined>): unknown {
  if (Array.isArray(value)) return value.map((item) => tidy(item, environment));
  if (typeof value === "string") {
    return value.trim().replace(/\$\{(\w+)\}/g, (_, name: string) => {
      if (environment[name]) return environment[name];
      throw new Error(`the environment variable ${name} is not set`);
    });
  }
  const fields: Record<string, unknown> = {};
  for (const [key, field] of Object.entries(value ?? {})) {
    const name = key
      .trim()
      .replace(/(?<=[a-z])(?=[A-Z])|[- ]/g, "_")
      .toLowerCase();
    if (Object.hasOwn(fields, name)) throw new Error(`${name} is set twice`);
    if (field !== null && field !== "" && field !== "null" && field !== "~") fields[name] = tidy(field, environment);
  }
  const type = typeof fields.type === "string" ? fields.type.toLowerCase() : undefined;
  return type ? { name: type, ...fields, type } : fields;
}

function describeIssue(issue: z.core.$ZodIssue): string {
  const [first, position, field] = issue.path;
  const place = typeof position === "number" ? `target ${position + 1}: ${String(field ?? "")}` : String(first ?? "");
  if (issue.code !== "unrecognized_keys")
    return `${place.trim()} ${issue.message.replace(/^Invalid option: expected/, "must be")}`;
  // If a YAML line lacks its key, the start of the value is parsed as one. That may be a secret, so only plain names
  // are quoted.
  const keys = issue.keys.map((key) => (/^[a-z_]{1,30}$/.test(key) ? `"${key}"` : "a key"));
  return `${place}${keys.join(", ")} is no setting`;
}
