import { globSync, readFileSync } from "node:fs";
import { dirname } from "node:path";

/** Each page of the app, as a pattern that its addresses match. */
export function pageRoutes(): Map<string, RegExp> {
  const routes = globSync("**/page.tsx", { cwd: "apps/web/app" }).map((file) =>
    `/${dirname(file)}`.replace(/^\/\.$/, "/"),
  );
  return new Map(routes.map((route) => [route, new RegExp(`^${route.replace(/\[[^/]+\]/g, "[^/?]+")}(\\?|$)`)]));
}

/** The addresses that other test files name, if they check pages with `expectAccessible`. */
export function walkedElsewhere(ownFile: string): string[] {
  return globSync("test/**/*.test.ts")
    .filter((file) => !ownFile.endsWith(file))
    .map((file) => readFileSync(file, "utf8"))
    .filter((source) => source.includes("expectAccessible("))
    .flatMap((source) => [...source.matchAll(/["`](\/[^"`\s]*)["`]/g)].map(([, address]) => address));
}
