import type { ApiDocument } from "../../server/transport/openapi-types.ts";
import { pageContext } from "../../shared/page-context.ts";
import { frameStatus } from "../page-data.ts";

export async function servedApiDocument(): Promise<ApiDocument> {
  const status = await frameStatus();
  return pageContext().openApiDocument(status?.collations ?? false);
}
