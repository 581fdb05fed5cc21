import { rmSync } from "node:fs";
import { join } from "node:path";
import { required } from "../../core/errors.ts";
import { linkChain } from "../pipeline/chain-files.ts";
import { Slotwatch } from "../programs.ts";
import { openChain } from "./chain.ts";

/** Fills a data directory with the index that the load test starts from. */

const dataDir = required(process.argv[2], "the folder to fill");
const { folder, imported } = await openChain();
const linked = linkChain(folder, imported, join(dataDir, "linked"));
await new Slotwatch(["import", linked, "--data-dir", dataDir]).finished();
rmSync(linked, { recursive: true });
