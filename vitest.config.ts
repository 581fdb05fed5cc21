import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { noSkips } from "./test/support/no-skips.ts";

const LONG = "test/**/*.long.test.ts";
const globalSetup = ["test/support/global-setup.ts"];

export default defineConfig({
  resolve: { alias: { "@core": fileURLToPath(new URL("core", import.meta.url)) } },
  test: {
    exclude: ["**/.next/**"],
    setupFiles: ["test/support/minimal-preset.ts"],
    testTimeout: 900_000,
    hookTimeout: 900_000,
    maxWorkers: 2,
    reporters: process.env.CI ? ["default", noSkips] : ["default"],
    execArgv: ["--expose-gc"],
    projects: [
      // Most unit tests take less time than loading Lodestar's types anew would.
      { extends: true, test: { name: "unit", include: ["{core,node,worker,apps}/**/*.test.ts"], isolate: false } },
      { extends: true, test: { name: "end-to-end", include: ["test/**/*.test.ts"], exclude: [LONG], globalSetup } },
      { extends: true, test: { name: "long", include: [LONG], globalSetup } },
    ],
  },
});
