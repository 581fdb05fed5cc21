import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

export default defineConfig({
  resolve: { alias: { "@core": fileURLToPath(new URL("core", import.meta.url)) } },
  test: {
    include: ["{core,node,worker,apps,test}/**/*.test.ts"],
    exclude: ["**/.next/**"],
    setupFiles: ["test/support/minimal-preset.ts"],
    testTimeout: 180_000,
    hookTimeout: 180_000,
    maxWorkers: 2,
  },
});
