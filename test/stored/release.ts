import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { constants } from "node:zlib";
import { create, extract } from "tar";
import { idsForRoot } from "../../apps/cli/postgres/binaries.ts";
import { embeddedDatabaseUrl } from "../../apps/cli/postgres/cluster.ts";
import { withClient } from "../support/database.ts";
import { scratchDir } from "../support/scratch.ts";
import { slotwatch, startServer, waitFor } from "../support/slotwatch.ts";

export const RELEASES = "test/fixtures/releases";
const LAST_SLOT = 222;
/** A window that spans the cluster's three databases, which are mostly alike. */
const ZSTD = { params: { [constants.ZSTD_c_compressionLevel]: 19, [constants.ZSTD_c_windowLog]: 27 } };

const EPOCHS = "from_epoch=0&to_epoch=24";
/** Something from each kind of stored row and chunk. No answer depends on the wall clock. */
const QUESTIONS = [
  ...[5, 6, 17, 40].flatMap((index) =>
    ["", `/ledger?${EPOCHS}`, `/attestations?${EPOCHS}`, "/daily_totals", "/proposals", "/status_history"].map(
      (rest) => `validators/${index}${rest}`,
    ),
  ),
  ...["slots/45", "slots/197", "epochs?limit=25", "epochs/20/rewards", `statistics/epochs?${EPOCHS}`],
  ...["deposits", "withdrawals", "withdrawal_requests", "sync_committees/1", "builders", "builder_withdrawals"],
  ...["shards", "shards/1/collations", "notaries", "alerts"],
];

export async function ask({ url }, path, request) {
  const response = await fetch(`${url}/api/v1/${path}`, request);
  if (!response.ok) throw new Error(`${path}: ${response.status} ${await response.text()}`);
  return response.json();
}

export async function report(dataDir) {
  const list = join(scratchDir(), "validators.txt");
  writeFileSync(list, "0-127");
  return JSON.parse(
    (await slotwatch(["export", "--validators", list, "--format", "json", "--data-dir", dataDir])).stdout,
  );
}

/** Runs the demo with all that it can store, and packs its data directory with what this version says of it. */
export async function packRelease(version) {
  const folder = scratchDir();
  const [dataDir, list] = [join(folder, "data"), join(folder, "watched.txt")];
  writeFileSync(list, "0-127");
  {
    await using demo = await startServer(["--demo-shards", "--data-dir", dataDir, "--validator-monitor-file", list]);
    await waitFor("the demo to run live", async () => (await demo.status()).head_slot >= LAST_SLOT);
  }
  const answers = {};
  {
    await using server = await startServer(["serve", "--data-dir", dataDir]);
    // Too long for a link, so it is stored.
    const body = Array.from(
      { length: 64 },
      (_, index) => `rack-${hash("md5", `${index}`).slice(0, 16)}: ${index}`,
    ).join("\n");
    const { dashboard_id } = await ask(server, "dashboards", { method: "POST", body });
    const paths = [...QUESTIONS, `dashboards/${dashboard_id}/list`];
    for (const cursor of [36, 100, 140, 200]) {
      const [{ slot }] = (await ask(server, `slots?status=proposed&limit=1&cursor=${cursor}`)).data;
      paths.push(...["", "/operations", "/attestations", "/blobs"].map((rest) => `blocks/${slot}${rest}`));
    }
    for (const path of paths) answers[path] = await ask(server, path);
    // The last log segment is then nearly empty, and the earlier ones are not kept.
    await withClient(embeddedDatabaseUrl(dataDir), (client) =>
      client
        .query("ALTER SYSTEM SET wal_recycle = off")
        .then(() => client.query("SELECT pg_reload_conf(), pg_switch_wal()")),
    );
  }
  writeFileSync(join(folder, "said.json"), JSON.stringify({ answers, report: await report(dataDir) }));
  mkdirSync(RELEASES, { recursive: true });
  // postmaster.opts has the paths of the machine that made it.
  const filter = (path) => !path.endsWith("postmaster.opts");
  const file = join(RELEASES, `${version}.tar.zst`);
  await create({ file, cwd: folder, zstd: ZSTD, portable: true, filter }, ["data", "said.json"]);
}

export async function unpackRelease(name) {
  const folder = scratchDir();
  await extract({ file: join(RELEASES, name), cwd: folder });
  const [dataDir, cluster] = [join(folder, "data"), join(folder, "data", "postgres")];
  const ids = idsForRoot(cluster);
  if (ids) execFileSync("chown", ["-R", `${ids.uid}:${ids.gid}`, cluster]);
  execFileSync("chmod", ["700", cluster]);
  return { dataDir, ...JSON.parse(readFileSync(join(folder, "said.json"), "utf8")) };
}
