import { toHex } from "../../../core/bytes.ts";
import type { SlotRange } from "../../../core/chain/units.ts";
import { readTableSizes } from "../../../core/db/table-sizes.ts";
import { UserError } from "../../../core/errors.ts";
import { type IndexView, readIndex } from "../../../core/index/view.ts";
import type { MigrateFlags, StorageFlags } from "../flags/storage.ts";
import { prepareDatabase, readSchemaVersion } from "../postgres/migrate.ts";
import { grantWebRole } from "../postgres/web-role.ts";
import { withCurrentDatabase, withDatabase } from "./attach.ts";

export function printVersion(flags: StorageFlags): Promise<void> {
  return withDatabase(flags, async ({ url, location }) => {
    const { applied, pending, unknown } = await readSchemaVersion(url, location);
    console.log(`Schema version: ${applied.at(-1) ?? "none"}`);
    if (unknown.length > 0) console.log(`This slotwatch is too old for it, and does not know ${unknown.join(", ")}.`);
    else console.log(pending.length > 0 ? `Pending migrations: ${pending.join(", ")}` : "It is up to date.");
  });
}

export function migrate(flags: StorageFlags & MigrateFlags): Promise<void> {
  const { webRole, webPassword } = flags;
  if (!webRole !== !webPassword) throw new UserError("--web-role and --web-password go together");
  return withDatabase(flags, async ({ url, location }) => {
    const applied = await prepareDatabase(url, location);
    console.log(applied.length > 0 ? `Applied ${applied.join(", ")}.` : "It is up to date.");
    if (!webRole || !webPassword) return;
    await grantWebRole(url, webRole, webPassword);
    console.log(`The role ${webRole} can read the index.`);
  });
}

export function inspect(flags: StorageFlags): Promise<void> {
  return withCurrentDatabase(flags, async (db) => {
    console.log(await readIndex(db, async (view) => (view ? describeIndex(view) : "Nothing is indexed yet.")));
    const tables = await readTableSizes(db);
    const line = (name: string, rows: string, size: string) =>
      console.log(name.padEnd(24) + rows.padStart(16) + size.padStart(14));
    const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(2)} MB`;
    line("\nTable", " Rows (estimate)", " Size");
    for (const { name, rows, bytes } of tables) line(name, Math.round(rows).toLocaleString("en"), megabytes(bytes));
    line("Total", "", megabytes(tables.reduce((sum, { bytes }) => sum + bytes, 0)));
  });
}

async function describeIndex({ db, spec, chain, head, coverage }: IndexView): Promise<string> {
  const slots = (ranges: SlotRange[]) =>
    `slots ${ranges.map((range) => `${range.firstSlot} to ${range.lastSlot}`).join(", ")}`;
  const facts = {
    Network: `${spec.constants.CONFIG_NAME} (${spec.constants.PRESET_BASE} preset), genesis ${toHex(chain.genesisValidatorsRoot)}`,
    Head: `slot ${head.slot}, block ${toHex(head.root)}`,
    Finalized: `epoch ${head.finalizedEpoch}`,
    Blocks: slots(coverage.blocks),
    Rewards: slots(coverage.entries),
    "Daily totals": slots(coverage.rewards),
    "Failing jobs": await db.failingJob.count(),
  };
  return Object.entries(facts)
    .map(([name, value]) => `${name}:`.padEnd(15) + value)
    .join("\n");
}
