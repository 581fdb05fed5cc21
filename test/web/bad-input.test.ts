import { afterAll, beforeAll, expect, test } from "vitest";
import { referenceDatabase } from "../support/database.ts";
import { type Explorer, serveExplorer } from "./explorer.ts";
import { pageRoutes, queryNamesOf } from "./walk.ts";

/** Every route is taken from the OpenAPI document, so a new one is tried as soon as it exists. */

const ODD_TEXTS = [
  ...["", "-1", "1.5", "2147483647", "2147483648", "18446744073709551615", "9".repeat(400)],
  ...["\0", "%_\\'\"", "a\r\nb: c", "__proto__", "0x", `0x${"f".repeat(64)}`, "9999-12-31", "ü".repeat(1500)],
];
const ODD_VALUES = [null, {}, [[]], [null], 1e300, "\0", "\ud800", ["\0"], "x".repeat(100_000)];
const USUAL = { vote: "head", queue: "deposits", position: "0", period: "1", address: `0x${"0".repeat(40)}` };

let explorer: Explorer;
let routes;

beforeAll(async () => {
  explorer = await serveExplorer(await referenceDatabase());
  const { body: document } = await explorer.get("/api/openapi.json");
  const described = Object.entries(document.paths).flatMap(([path, byMethod]) =>
    Object.entries(byMethod).map(([method, { parameters = [], requestBody }]) => ({
      method: method.toUpperCase(),
      path: `/api${path}`,
      query: parameters.filter((parameter) => parameter.in === "query"),
      fields: Object.keys(requestBody?.content["application/json"].schema.properties ?? {}),
    })),
  );
  const others = document["x-other-routes"].filter(({ path }) => path !== "/api/events");
  const range = ["start_slot", "end_slot"].map((name) => ({ name, required: true }));
  const withQuery = (route) => ({
    ...route,
    query: /^\/v1\/(slots|blocks)$/.test(route.path) ? range : [],
    fields: [],
  });
  routes = [...described, ...others.map(withQuery)];
});
afterAll(() => explorer?.stop());

/** Null unless the server failed. */
async function faultOf({ method, path, query }, odd, body) {
  const textOf = (name) => odd[name] ?? USUAL[name] ?? "20";
  const named = query.filter(({ name, required }) => required || name in odd);
  const search = new URLSearchParams(named.map(({ name }) => [name, textOf(name)]));
  const url = `${path.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(textOf(name)))}?${search}`;
  const response = await fetch(explorer.url + url, { method, body: body && JSON.stringify(body) });
  await response.arrayBuffer();
  return response.status < 500 ? null : `${response.status} ${method} ${url} ${JSON.stringify(body)}`.slice(0, 200);
}

test("no odd parameter or field makes a route fail", async () => {
  expect(routes.length).toBeGreaterThan(60);
  const faults = [];
  for (const route of routes) {
    const names = [...(route.path.match(/(?<=\{)\w+/g) ?? []), ...route.query.map(({ name }) => name)];
    for (const name of names) {
      faults.push(...(await Promise.all(ODD_TEXTS.map((text) => faultOf(route, { [name]: text })))));
    }
    for (const field of route.fields) {
      const bodies = ODD_VALUES.map((value) => ({ validators: [20], [field]: value }));
      faults.push(...(await Promise.all(bodies.map((body) => faultOf(route, {}, body)))));
    }
  }
  expect(faults.filter(Boolean), explorer.output.stdout).toEqual([]);
});

test("no odd parameter makes a page fail", async () => {
  const texts = ["-1", "2147483648", "1e308", "\0", "__proto__", "9999-12-31"];
  const pages = [...pageRoutes().keys()].map((route) => ({
    method: "GET",
    path: route.replace(/\[(\w+)\]/g, "{$1}"),
    query: queryNamesOf(route).map((name) => ({ name })),
  }));
  expect(pages.flatMap(({ query }) => query).length).toBeGreaterThan(60);
  const faults = [];
  for (const page of pages) {
    for (const name of [...(page.path.match(/(?<=\{)\w+/g) ?? []), ...page.query.map(({ name }) => name)]) {
      faults.push(...(await Promise.all(texts.map((text) => faultOf(page, { [name]: text })))));
    }
  }
  // A page that fails after its first bytes keeps its status, and Next logs the cause.
  expect([faults.filter(Boolean), explorer.output.stderr]).toEqual([[], ""]);
});
