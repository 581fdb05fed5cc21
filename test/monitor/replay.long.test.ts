import { expect, test } from "vitest";
import { follow, requestsTo } from "../live/support.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { newStorage, withClient } from "../support/database.ts";
import { expected } from "../support/reference.ts";
import { REFERENCE_CHAIN } from "../support/scratch.ts";
import { spawnSlotwatch, waitFor } from "../support/slotwatch.ts";
import { scratchFile, startReceiver } from "./receivers.ts";
import { EPOCHS } from "./reference-sums.ts";

/** Slot 2 is where the node first catches up. The chain's first slashing and first missed slot are 20 and 22. */
const LIVE_FROM = 2;
/** In the second leak, so that an open incident has to outlast the restart. */
const KILLED_AT = 235;
const MISSED_WHILE_DOWN = 301;

test("a live replay of the reference chain, with a restart and two monitors, raises exactly what its data implies", async () => {
  await using receiver = await startReceiver();
  const { flags, databaseUrl } = await newStorage();
  const monitor = [
    ...["--validator-monitor-file", scratchFile("low: 0-69\nhigh: 70-139")],
    ...["--alerts-file", scratchFile({ targets: [{ type: "webhook", url: `${receiver.url}/hook`, secret: "s" }] })],
  ];
  const row = async (query) => (await withClient(databaseUrl, (client) => client.query(query))).rows[0];
  const checked = ({ root }) =>
    waitFor(`${root} to be checked`, () => row(`SELECT 1 FROM monitor_state WHERE root = '\\x${root.slice(2)}'`));

  await using server = await startBeaconServer(REFERENCE_CHAIN, { slot: LIVE_FROM });
  const start = () => follow([...flags, ...monitor, "--testnet-dir", REFERENCE_CHAIN, "--beacon-api", server.url]);
  const orphans = expected("orphans");
  const feed = async (from, to) => {
    await waitFor("the event stream", () => server.openStreams);
    for (const { slot } of server.chain.blocks.filter(({ slot }) => from < slot && slot <= to)) {
      const head = server.reveal(slot);
      const path = new RegExp(`blocks/(${head.root}|${head.slot})$`);
      await waitFor(`slot ${slot} to be downloaded`, () => requestsTo(server, path).length, { intervalMs: 5 });
      if (orphans.some(({ root }) => root === head.root)) await checked(head);
    }
  };

  await using first = await start();
  await using second = spawnSlotwatch(["worker", "--database-url", databaseUrl, ...monitor]);
  await checked(server.head);
  await feed(LIVE_FROM, KILLED_AT);
  await first.stop();
  server.reveal(MISSED_WHILE_DOWN);
  await using restarted = await start();
  await feed(MISSED_WHILE_DOWN, Number.POSITIVE_INFINITY);
  await checked(server.head);
  await waitFor("every delivery", () =>
    row(`SELECT 1 WHERE NOT EXISTS (SELECT FROM alerts a WHERE NOT EXISTS
      (SELECT FROM alert_deliveries WHERE alert_id = a.id AND state = 'sent'))`),
  );

  const messages = receiver.taken("/hook");
  expect(new Set(messages.map(({ id }) => id)).size).toBe(messages.length);
  const eventsOf = (kind) => messages.filter((message) => message.kind === kind).flatMap(({ events }) => events);
  const pairs = (events) =>
    events.map(({ slot, validator }) => [slot, validator]).sort((a, b) => a[0] - b[0] || a[1] - b[1]);

  const slashings = expected("movements").filter(({ kind }) => kind === "slashing_penalty");
  expect(pairs(eventsOf("slashed"))).toEqual(slashings.map(({ slot, validator_index }) => [slot, validator_index]));
  expect(messages.filter(({ kind }) => kind === "slashed")).toHaveLength(
    new Set(slashings.map(({ slot }) => slot)).size,
  );

  const slots = expected("blocks").map(({ slot, proposer, root }) => ({ slot, validator: proposer, root }));
  expect(pairs(eventsOf("proposal_missed"))).toEqual(pairs(slots.filter(({ root }) => !root)));

  const isLate = (epoch) => epoch > 0 && epoch - EPOCHS[epoch].finalized_epoch_at_start > 4;
  const turns = EPOCHS.filter(({ epoch }) => isLate(epoch) !== isLate(epoch - 1));
  expect(turns).toHaveLength(4);
  expect(messages.filter(({ kind }) => kind.endsWith("finalizing")).map(({ events }) => events)).toEqual(
    turns.map(({ epoch, finalized_epoch_at_start }) => [
      { kind: isLate(epoch) ? "not_finalizing" : "finalizing", slot: epoch * 8, epoch: finalized_epoch_at_start },
    ]),
  );

  // Each orphan was announced as proposed, and taken back after that.
  const corrected = eventsOf("correction");
  const rootsOf = (events) => events.map(({ block_root }) => block_root).sort();
  const orphanRoots = orphans.map(({ root }) => root);
  expect(rootsOf(corrected.filter(({ kind }) => kind === "proposal_made"))).toEqual(orphanRoots.toSorted());
  expect(rootsOf(eventsOf("proposal_made"))).toEqual(
    [...slots.flatMap(({ slot, root }) => (root && slot > LIVE_FROM ? root : [])), ...orphanRoots].sort(),
  );
  messages.forEach(({ corrects }, position) => {
    if (corrects) expect(messages.slice(0, position).map(({ id }) => id)).toContain(corrects);
  });

  // 9 voluntary exits and 2 by request; 18 changes to an address and 3 switches to compounding.
  const standing = (kind) =>
    eventsOf(kind).filter(({ accepted }) => accepted !== false).length -
    corrected.filter((each) => each.kind === kind).length;
  expect(["exit", "credential_change", "withdrawal_request", "consolidation_request"].map(standing)).toEqual([
    11, 21, 3, 5,
  ]);

  const missedVote = (epoch, validator) =>
    EPOCHS[epoch].duties.some((duty) => duty.validator_index === validator && duty.inclusion_slot === null);
  expect(eventsOf("offline").length).toBeGreaterThan(40);
  for (const { epoch, validator } of eventsOf("offline")) {
    expect([-1, 0, 1, 2].map((later) => epoch + later >= 0 && missedVote(epoch + later, validator))).toEqual([
      false,
      true,
      true,
      true,
    ]);
  }
  expect(first.output.stdout + restarted.output.stdout + second.output.stdout).toMatch(
    /2 validators were slashed.*28,81/,
  );
});
