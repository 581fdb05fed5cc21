import { generateOpenApiDocument } from "trpc-to-openapi";
import { appRouter } from "../../../server/router.ts";

export const dynamic = "force-static";

export function GET(): Response {
  return Response.json(
    generateOpenApiDocument(appRouter, {
      title: "slotwatch",
      description: "A beacon chain's index and validator ledger. Gwei are decimal strings; ranges include both ends.",
      version: "1",
      baseUrl: "/api",
      securitySchemes: {},
    }),
  );
}
