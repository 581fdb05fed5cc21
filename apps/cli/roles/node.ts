import { activatePreset } from "../../../core/chain/preset.ts";
import { type Database, openDatabase } from "../../../core/db/client.ts";
import { UserError } from "../../../core/errors.ts";
import { specOf } from "../../../core/index/view.ts";
import type { NodeOptions } from "../../../node/run-node.ts";
import type { ImportLayout } from "../../../node/sources/import-layout.ts";
import type { Source } from "../../../node/sources/source.ts";
import type { RoleContext } from "./protocol.ts";

export type SourceChoice = { type: "demo" } | { type: "folder"; layout: ImportLayout };

export interface NodeSettings extends NodeOptions {
  source: SourceChoice;
}

export async function run(settings: NodeSettings, { log, signal, ready }: RoleContext): Promise<void> {
  const db = openDatabase(settings.databaseUrl, { connections: 3 });
  const source = await openSource(settings, db);
  const { runNode } = await import("../../../node/run-node.ts");
  await runNode(source, settings, { db, log, signal, onRegistered: ready });
}

/** Each source knows its preset, which has to be chosen before any of the node's code is loaded. */
async function openSource({ source, indexLocation }: NodeSettings, db: Database): Promise<Source> {
  switch (source.type) {
    case "folder":
      await activatePreset(source.layout.config!.preset);
      return (await import("../../../node/sources/import-files.ts")).openImport(
        source.layout.config!,
        source.layout,
        db,
      );
    case "demo": {
      const chain = await db.chain.findFirst();
      if (chain && !chain.demo) {
        throw new UserError(
          `${indexLocation} was made for another chain: it holds ${specOf(chain).constants.CONFIG_NAME}, not the demo; browse it with \`slotwatch serve\``,
        );
      }
      await activatePreset("minimal");
      return (await import("../../../node/sources/demo.ts")).openDemo(chain && Number(chain.genesisTime));
    }
  }
}
