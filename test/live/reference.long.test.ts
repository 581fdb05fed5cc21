import { expect, test } from "vitest";
import { startBeaconServer } from "../support/beacon-server.ts";
import { newStorage } from "../support/database.ts";
import { expected, expectReferenceIndex } from "../support/reference.ts";
import { REFERENCE_CHAIN } from "../support/scratch.ts";
import { waitFor } from "../support/slotwatch.ts";
import { follow, requestsTo } from "./support.ts";

test("the reference chain, fed slot by slot with its orphans as the head first, is the whole index", async () => {
  const orphans = expected("orphans").map(({ root }) => root);
  const { flags, databaseUrl } = await newStorage();
  await using server = await startBeaconServer(REFERENCE_CHAIN, { slot: 0 });
  await using slotwatch = await follow([...flags, "--testnet-dir", REFERENCE_CHAIN, "--beacon-api", server.url]);
  await waitFor("the event stream", () => server.openStreams);

  const orphansSeenAsHead = [];
  for (const { slot } of server.chain.blocks.filter(({ slot }) => slot > 0)) {
    const head = server.reveal(slot);
    const path = new RegExp(`blocks/(${head.root}|${head.slot})$`);
    await waitFor(`slot ${slot} to be downloaded`, () => requestsTo(server, path).length, { intervalMs: 5 });
    if (!orphans.includes(head.root)) continue;
    await slotwatch.reaches(head);
    orphansSeenAsHead.push(head.root);
  }
  await slotwatch.reaches(server.head);
  await slotwatch.stop();

  expect(orphansSeenAsHead).toEqual(orphans);
  await expectReferenceIndex(databaseUrl);
});
