import { openApiDocument } from "../../server/transport/openapi.ts";
import type { ApiDocument } from "../../server/transport/openapi-types.ts";
import { frameStatus } from "../page-data.ts";

export async function servedApiDocument(): Promise<ApiDocument> {
  return openApiDocument((await frameStatus())?.collations ?? false);
}
