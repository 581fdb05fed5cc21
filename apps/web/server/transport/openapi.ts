import { generateOpenApiDocument } from "trpc-to-openapi";
import { required } from "../../../../core/errors.ts";
import { MAX_BATCH_CALLS } from "../../shared/limits.ts";
import { appRouter } from "../api/router.ts";
import { findManager } from "../api/shards/procedure.ts";
import { readSnapshot } from "../db/database.ts";
import { FINAL_SECONDS } from "../http/caching.ts";
import type { Route } from "../http/route.ts";
import { API_ERRORS, type ErrorStatus } from "./error-statuses.ts";
import type { ApiDocument, ApiResponse, Operation, Schema } from "./openapi-types.ts";
import { type Procedure, procedures } from "./procedures.ts";
import { plainRoutes } from "./routes.ts";
import { fieldsOf } from "./schema-shape.ts";

const DESCRIPTION = [
  "Gwei, and other numbers that can exceed 2^53, are decimal strings. Bytes are lower-case 0x hex. Times and dates are UTC. Ranges include both ends.",
  "Lists come in pages: pass next_cursor back as cursor until it is null. An empty list means that nothing happened only within the answer's coverage.",
  "Each request takes its cost from a limit of units a minute, and more if it names many validators. RateLimit-Remaining tells what is left.",
  `An answer that can no longer change may be cached for ${FINAL_SECONDS / 60} minutes, and says so in Cache-Control.`,
  `Every operation is also a tRPC procedure at /api/trpc, up to ${MAX_BATCH_CALLS} in a batch.`,
].join("\n\n");

const ERROR_SCHEMA: Schema = {
  type: "object",
  required: ["code", "message", "data"],
  properties: {
    code: { type: "string", enum: Object.values(API_ERRORS).map(({ code }) => code) },
    message: { type: "string" },
    data: { type: "object", required: ["not_indexed"], properties: { not_indexed: { type: "boolean" } } },
  },
};

function errorResponse(status: ErrorStatus): ApiResponse {
  return {
    description: API_ERRORS[status].when,
    content: { "application/json": { schema: { $ref: "#/components/schemas/Error" } } },
    ...(status === 429 && { headers: { "Retry-After": { schema: { type: "integer" } } } }),
  };
}

function errorsOf({ meta, inputs }: Procedure, { requestBody }: Operation): ErrorStatus[] {
  const takesInput = inputs.flatMap(fieldsOf).length > 0;
  const possible = [takesInput && 400, meta.admin && 401, meta.admin && 403, 404, requestBody && 413] as const;
  return [...possible.filter((status) => typeof status === "number"), 429, 500, 503];
}

/** Adds what the generator cannot know. Its own errors have another shape than ours. */
function complete(operation: Operation, procedure: Procedure): void {
  const { name, cost, meta } = procedure;
  const success = required(operation.responses[200], `the answer of ${name}`);
  const errors = errorsOf(procedure, operation).map((status) => [status, errorResponse(status)]);
  operation.responses = { 200: success, ...Object.fromEntries(errors) };
  operation.tags = [name.replace(/\..*/, "")];
  operation["x-cost"] = cost;
  operation["x-trpc-procedure"] = name;
  if (meta.admin) operation.security = [{ adminToken: [] }];
  if (!meta.csv) return;
  success.content["text/csv"] = { schema: { type: "string" } };
  const description = "As CSV, the rows of data alone. A Link header then leads to any next page.";
  const schema = { type: "string", enum: ["json", "csv"], default: "json" };
  operation.parameters = [...(operation.parameters ?? []), { in: "query", name: "format", description, schema }];
}

function generate(): ApiDocument {
  const generated = generateOpenApiDocument(appRouter, {
    title: "slotwatch",
    description: DESCRIPTION,
    version: "1",
    baseUrl: "/api",
    securitySchemes: { adminToken: { type: "http", scheme: "bearer" } },
  }) as unknown as ApiDocument;
  for (const procedure of procedures) {
    const { path, method } = required(procedure.meta.openapi, `the REST route of ${procedure.name}`);
    complete(required(generated.paths[path]?.[method.toLowerCase()], `${method} ${path}`), procedure);
  }
  const schemas = Object.entries(generated.components.schemas).filter(([name]) => !name.startsWith("error."));
  generated.components.schemas = { ...Object.fromEntries(schemas), Error: ERROR_SCHEMA };
  generated["x-other-routes"] = plainRoutes.map(({ method, path, summary, cost }) => ({ method, path, summary, cost }));
  return generated;
}

let whole: ApiDocument | undefined;

/** Collations are opt-in, so their routes are described only where they are served. */
export function openApiDocument(hasCollations: boolean): ApiDocument {
  whole ??= generate();
  const paths = Object.entries(whole.paths).filter(([, { get }]) => hasCollations || !get?.tags.includes("shards"));
  return { ...whole, paths: Object.fromEntries(paths) };
}

const texts = new Map<boolean, string>();

export const openApiRoute: Route = {
  method: "GET",
  path: "/api/openapi.json",
  summary: "The description of the REST API",
  cost: 2,
  async handler() {
    // The rest of the document does not need the database.
    const hasCollations = Boolean(await readSnapshot(async (view) => view && findManager(view.db)).catch(() => null));
    if (!texts.has(hasCollations)) texts.set(hasCollations, JSON.stringify(openApiDocument(hasCollations)));
    return new Response(texts.get(hasCollations), { headers: { "content-type": "application/json" } });
  },
};
