import { callTRPCProcedure } from "@trpc/server";
import { z } from "zod";
import { CSV_CONTENT_TYPE } from "../../../../core/csv.ts";
import { appRouter } from "../api/router.ts";
import { createContext } from "../api/trpc.ts";
import { downloadHeaders } from "../http/download.ts";
import { badRequest } from "../http/errors.ts";
import type { Route } from "../http/route.ts";
import { csvWriter } from "./csv-table.ts";
import { type Procedure, procedures } from "./procedures.ts";
import { fieldsOf, unwrap } from "./schema-shape.ts";

/** Converts a parameter's text to the type that its schema wants. What does not convert is left for the schema to refuse. */
function fromTexts(schema: z.core.$ZodType, texts: string[]): unknown {
  if (schema instanceof z.ZodArray) return texts.map((text) => fromTexts(unwrap(schema.element), [text]));
  const [text = ""] = texts;
  if (texts.length > 1) return texts;
  if (schema instanceof z.ZodBoolean && /^(true|false)$/.test(text)) return text === "true";
  return schema instanceof z.ZodNumber && /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : text;
}

function parseJsonObject(text: string): object {
  let body: unknown;
  try {
    body = JSON.parse(text.trim() || "{}");
  } catch {
    throw badRequest("The body is not valid JSON");
  }
  if (typeof body === "object" && body !== null && !Array.isArray(body)) return body;
  throw badRequest("The body must be a JSON object");
}

function restRoute({ name, meta, cost, inputs, output }: Procedure): Route[] {
  if (!meta.openapi) return [];
  const { method, path, summary = "" } = meta.openapi;
  const fields = inputs.flatMap(fieldsOf);
  const hasBody = method !== "GET" && method !== "DELETE";
  const writeCsv = meta.csv ? csvWriter(output) : null;

  const handler: Route["handler"] = async (c) => {
    const query = new URL(c.req.url).searchParams;
    const format = query.get("format") ?? "json";
    if (format !== "json" && !(writeCsv && format === "csv") && !fields.some(([field]) => field === "format")) {
      throw badRequest(`format: expected ${writeCsv ? "json or csv" : "json"}`);
    }
    const input: Record<string, unknown> = hasBody ? { ...parseJsonObject(await c.req.text()) } : {};
    for (const [field, schema] of fields) {
      const inPath = c.req.param(field);
      const texts = inPath === undefined ? query.getAll(field) : [inPath];
      if (texts.length > 0) input[field] = fromTexts(schema, texts);
    }
    const result = await callTRPCProcedure({
      router: appRouter,
      path: name,
      type: "query",
      allowMethodOverride: true,
      ctx: createContext(),
      getRawInput: async () => (fields.length > 0 ? input : undefined),
      signal: undefined,
      batchIndex: 0,
    });
    if (!writeCsv || format !== "csv") return c.json(result ?? {});
    const headers = downloadHeaders(`${name.replaceAll(".", "-")}.csv`, CSV_CONTENT_TYPE);
    if (result.next_cursor) {
      query.set("cursor", result.next_cursor);
      headers.link = `<?${query}>; rel="next"`;
    }
    return c.body(writeCsv(result.data), 200, headers);
  };
  return [{ method, path: `/api${path}`, summary, cost, handler }];
}

export const restRoutes: Route[] = procedures.flatMap(restRoute);
