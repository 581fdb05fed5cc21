import { globSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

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

/** The query parameters that a page reads, by itself or through what it imports from ui/. */
export function queryNamesOf(route: string): string[] {
  const files = new Set([join("apps/web/app", route, "page.tsx")]);
  const names = new Set<string>();
  for (const file of files) {
    const source = readFileSync(file, "utf8");
    for (const [, path] of source.matchAll(/from "(\.[^"]*\.tsx?)"/g)) {
      if (join(dirname(file), path).startsWith("apps/web/ui/")) files.add(join(dirname(file), path));
    }
    for (const [, list] of source.matchAll(/queryValues?\(\s*route,([^)]*)\)/g)) {
      for (const [, name] of list.matchAll(/"(\w+)"/g)) names.add(name);
    }
  }
  return [...names];
}
