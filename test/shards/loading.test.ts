import { globSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

/** The built modules and the packages that these load at once, and not by `import()`. */
function loadedBy(files) {
  const loaded = new Set(files);
  for (const file of loaded) {
    if (!file.startsWith("dist/")) continue;
    for (const [, name] of readFileSync(file, "utf8").matchAll(
      /^(?:import|(?:import|export) [^;(=]* from) "([^"]+)";$/gm,
    )) {
      loaded.add(name.startsWith(".") ? join(dirname(file), name) : name.split("/")[0]);
    }
  }
  return loaded;
}

test("viem, which is slow to load, is left alone while collations are off", () => {
  const others = globSync("dist/**/*.js").filter((file) => !file.includes("/shards/"));
  expect(loadedBy(others)).toContain("dist/core/shards/jobs.js");
  expect(loadedBy(others)).not.toContain("viem");
  expect(loadedBy(["dist/worker/shards/run-job.js"])).toContain("viem");
});
