import type { ApiDocument, ListedRoute, Operation } from "../../server/transport/openapi-types.ts";

export interface DocumentedRoute extends ListedRoute {
  operation?: Operation;
}

export function restOperations({ paths }: ApiDocument): Required<DocumentedRoute>[] {
  return Object.entries(paths).flatMap(([path, byMethod]) =>
    Object.entries(byMethod).map(([method, operation]) => ({
      method: method.toUpperCase(),
      path: `/api${path}`,
      summary: operation.summary,
      cost: operation["x-cost"],
      operation,
    })),
  );
}
