import { generateOpenApiDocument, type OpenAPIObject } from "trpc-to-openapi";
import { appRouter } from "../router.ts";
import type { Route } from "./route.ts";

let document: OpenAPIObject | undefined;

export function openApiDocument(): OpenAPIObject {
  document ??= generateOpenApiDocument(appRouter, {
    title: "slotwatch",
    description: "A beacon chain's index and validator ledger. Gwei are decimal strings; ranges include both ends.",
    version: "1",
    baseUrl: "/api",
    securitySchemes: { adminToken: { type: "http", scheme: "bearer" } },
  });
  return document;
}

export const openApiRoute: Route = {
  method: "GET",
  path: "/api/openapi.json",
  summary: "This description",
  cost: 2,
  answer: async () => Response.json(openApiDocument()),
};
