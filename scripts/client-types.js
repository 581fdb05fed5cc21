// Writes dist/client/index.d.ts: the router's type, needing nothing but @trpc/server, for `slotwatch/client`.
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";

const EMITTED = "dist/client/emitted";

execFileSync("tsc", ["-p", "apps/web/tsconfig.client.json", "--outDir", EMITTED], { stdio: "inherit" });
const declaration = readFileSync(`${EMITTED}/apps/web/server/api/router.d.ts`, "utf8")
  // What a client never sees, and what would draw in the database's types.
  .replace(/import\("\.\/trpc\.ts"\)\.(Context|ProcedureMeta)/g, "object")
  .replace("export declare const appRouter", "declare const appRouter");
rmSync(EMITTED, { recursive: true });

const foreign = /import\("(?!@trpc\/server").*|^import .*/m.exec(declaration);
if (foreign) throw new Error(`A procedure's input or output names a type that clients lack: ${foreign[0]}`);
writeFileSync("dist/client/index.d.ts", `${declaration}export {};\n`);
