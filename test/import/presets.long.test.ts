import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { readAllBalances } from "../../core/ledger/read-balances.ts";
import { emptyDatabase } from "../support/database.ts";
import { withIndex } from "../support/index.ts";
import { scratchDir } from "../support/scratch.ts";
import { slotwatch } from "../support/slotwatch.ts";

test.each([
  ["mainnet", 32],
  ["gnosis", 16],
])("a chain on the %s preset is explained to the gwei from phase0 to Fulu", async (preset, slotsPerEpoch) => {
  const [folder, url] = [scratchDir(), await emptyDatabase()];
  const { stdout } = await promisify(execFile)(process.execPath, ["test/import/write-preset-chain.ts", preset, folder]);
  const { slot, balances } = JSON.parse(stdout);
  await slotwatch(["import", folder, "--database-url", url, "--data-dir", scratchDir()]);
  await withIndex(url, async (view) => {
    expect([view.spec.slotsPerEpoch, view.head.slot, view.spec.forkAt(view.spec.epochOf(slot))]).toEqual([
      slotsPerEpoch,
      slot,
      "fulu",
    ]);
    expect([...(await readAllBalances(view, slot))]).toEqual(balances);
    expect(await view.db.ledgerEntry.count({ where: { kind: "unexplained" } })).toBe(0);
  });
});
