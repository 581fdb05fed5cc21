import { openApiDocument } from "../../server/http/openapi.ts";
import type { ApiDocument } from "../../server/http/openapi-types.ts";
import { frameStatus } from "../../server/page-data.ts";

export async function servedApiDocument(): Promise<ApiDocument> {
  return openApiDocument((await frameStatus())?.collations ?? false);
}
