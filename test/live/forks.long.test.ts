import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { startBeaconServer } from "../support/beacon-server.ts";
import { newStorage, withClient } from "../support/database.ts";
import { scratchDir } from "../support/scratch.ts";
import { waitFor } from "../support/slotwatch.ts";
import { afterPolls, follow, requestsTo, writeChain } from "./support.ts";

let folder: string;

beforeAll(async () => {
  folder = await writeChain(40);
});

const noticeIn = (databaseUrl) =>
  withClient(databaseUrl, async (client) => {
    const { rows } = await client.query(
      "SELECT notices->>'fork' AS notice FROM process_metrics ORDER BY updated_at DESC",
    );
    return rows.find(({ notice }) => notice)?.notice ?? null;
  });

it("takes the node's schedule over the folder's, and stops at a later fork while the explorer serves", async () => {
  const stale = scratchDir();
  cpSync(folder, stale, { recursive: true });
  const config = readFileSync(join(folder, "config.yaml"), "utf8");
  writeFileSync(join(stale, "config.yaml"), config.replace("FULU_FORK_EPOCH: 2", "FULU_FORK_EPOCH: 9"));
  await using server = await startBeaconServer(folder, {
    slot: 20,
    faults: { spec: { GLOAS_FORK_EPOCH: "3", HEZE_FORK_EPOCH: "3" } },
  });
  const { databaseUrl, flags } = await newStorage();
  await using slotwatch = await follow([...flags, "--testnet-dir", stale, "--beacon-api", server.url]);

  await slotwatch.reaches(server.head);
  expect(slotwatch.lines(/has fulu at epoch 2, not at epoch 9 .* following the node/)).toHaveLength(1);
  const fork = /the heze fork at epoch 3 \(2023-11-14 22:13 UTC\)/;
  expect(slotwatch.lines(fork)).toHaveLength(1);
  expect(await noticeIn(databaseUrl)).toMatch(fork);

  server.reveal();
  await slotwatch.says(/Importing has stopped at the heze fork/);
  await slotwatch.reaches(server.chain.blocks[23]);
  await afterPolls(server, 3);
  expect(await noticeIn(databaseUrl)).toMatch(/^Importing has stopped/);
  expect(slotwatch.lines(/has stopped/)).toHaveLength(1);
  expect(requestsTo(server, new RegExp(`blocks/(24|${server.head.root})`))).toEqual([]);
  expect(await slotwatch.stop()).toMatchObject({ code: 0, stderr: "" });
});

it("takes up a fork that nobody has heard of as it is scheduled, and goes on when it is called off", async () => {
  await using server = await startBeaconServer(folder, { slot: 10 });
  const { databaseUrl, flags } = await newStorage();
  await using slotwatch = await follow([...flags, "--beacon-api", server.url]);
  await slotwatch.reaches(server.head);
  expect(await noticeIn(databaseUrl)).toBeNull();

  server.faults.spec = { ZETA_FORK_EPOCH: "4", ZETA_FORK_VERSION: "0x0a005059" };
  await slotwatch.says(/cannot verify the zeta fork at epoch 4/);
  server.reveal();
  await slotwatch.says(/Importing has stopped at the zeta fork/);
  await slotwatch.reaches(server.chain.blocks[31]);

  // The schedule is read once an epoch, as above, and whenever the node restarts.
  const restartWith = async (spec) => {
    await waitFor("the event stream", () => server.openStreams);
    await server.stop();
    server.faults.spec = spec;
    await server.restart();
  };
  await restartWith({});
  await slotwatch.reaches(server.head);
  await waitFor("the notice to go", async () => (await noticeIn(databaseUrl)) === null);

  // A fork that the index has passed cannot move.
  await restartWith({ FULU_FORK_EPOCH: "3" });
  await slotwatch.says(/is on another chain: it has fulu at epoch 3, not at epoch 2/);
  expect(slotwatch.lines(/taking up the new fork schedule/)).toHaveLength(2);
});
