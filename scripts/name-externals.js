// Next reaches the packages that it does not bundle through symlinks with hashed names, and npm cannot pack symlinks.
// There is one version of each, so this gives them their own names back.
import { globSync, readFileSync, rmSync, writeFileSync } from "node:fs";

const LINKS = "apps/web/.next/node_modules";
const HASH = /-[0-9a-f]{16}$/;

const aliases = globSync(["*", "@*/*"], { cwd: LINKS }).filter((name) => HASH.test(name));
for (const path of globSync("apps/web/.next/server/**/*.js")) {
  const code = readFileSync(path, "utf8");
  const named = aliases.reduce((text, alias) => text.replaceAll(alias, alias.replace(HASH, "")), code);
  if (named !== code) writeFileSync(path, named);
}
rmSync(LINKS, { recursive: true, force: true });
