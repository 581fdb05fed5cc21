/** The parts of OpenAPI 3.1 that our document uses, with its extensions. */

export interface Schema {
  $ref?: string;
  type?: string | string[];
  format?: string;
  description?: string;
  enum?: unknown[];
  const?: unknown;
  default?: unknown;
  anyOf?: Schema[];
  oneOf?: Schema[];
  items?: Schema;
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  required?: string[];
  minimum?: number;
  maximum?: number;
  maxLength?: number;
  maxItems?: number;
}

export interface Parameter {
  in: "path" | "query";
  name: string;
  description?: string;
  required?: boolean;
  schema: Schema;
}

type Content = Record<string, { schema: Schema }>;

export interface ApiResponse {
  description: string;
  content: Content;
  headers?: Content;
}

export interface Operation {
  operationId: string;
  summary: string;
  description?: string;
  tags: string[];
  security?: object[];
  parameters?: Parameter[];
  requestBody?: { content: Content };
  responses: Record<string, ApiResponse>;
  "x-cost": number;
  "x-trpc-procedure": string;
}

export interface ListedRoute {
  method: string;
  /** From the server's root. */
  path: string;
  summary: string;
  cost: number;
}

export interface ApiDocument {
  info: { description: string };
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Record<string, Schema> };
  /** Streams, and the routes whose shapes another standard defines. */
  "x-other-routes": ListedRoute[];
}
