import type { IncomingMessage } from "node:http";
import type { Reply } from "./reply.ts";

export type Method = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
export type PathParameters = Record<string, string>;

/** What is served before Next. The request's body has been read, within its cap, by the time `answer` is called. */
export interface Route {
  method: Method | "ANY";
  /** With `{name}` for a parameter. One that ends in `/*` takes what no other route's path matches. */
  path: string;
  summary: string;
  /** In units of the rate limit. */
  cost: number;
  /** A batch has an entry for each of its calls, and pays these instead. */
  costs?(parameters: PathParameters): number[];
  /** If not the usual cap. */
  maxBodyBytes?: number;
  /** Asked before any kept answer is looked for, as those go by the URL alone. */
  refuse?(request: IncomingMessage): Reply | null;
  answer(request: Request, parameters: PathParameters): Promise<Reply>;
}

export type Match = { route: Route; parameters: PathParameters } | { allowed: string[] };

/** Sorts a literal segment before a parameter in its place. */
function specificity({ path }: Route): string {
  return path.replace(/[^/]+/g, (segment) => (segment === "*" ? "2" : segment.includes("{") ? "1" : "0"));
}

function patternOf({ path }: Route): RegExp {
  const source = path.replaceAll(".", "\\.").replace(/\{(\w+)\}/g, "(?<$1>[^/]+)");
  return new RegExp(`^${source.replace(/\/\*$/, "(?:/.*)?")}/?$`);
}

/** The matcher takes a path whose escapes are well formed, and gives null for one that is no route's. */
export function routeMatcher(routes: readonly Route[]): (method: string, path: string) => Match | null {
  const table = routes
    .map((route) => ({ route, pattern: patternOf(route), fallback: route.path.endsWith("/*") }))
    .sort(
      (a, b) => Number(a.fallback) - Number(b.fallback) || specificity(a.route).localeCompare(specificity(b.route)),
    );
  return (method, path) => {
    const allowed = new Set<string>();
    for (const { route, pattern, fallback } of table) {
      if (fallback && allowed.size > 0) break;
      const found = pattern.exec(path);
      if (!found) continue;
      if (route.method === "ANY" || route.method === (method === "HEAD" ? "GET" : method)) {
        const parameters = Object.entries(found.groups ?? {}).map(([name, text]) => [name, decodeURIComponent(text)]);
        return { route, parameters: Object.fromEntries(parameters) };
      }
      allowed.add(route.method);
    }
    return allowed.size > 0 ? { allowed: [...allowed] } : null;
  };
}
