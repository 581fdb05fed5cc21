import { openDatabase } from "../../core/db/client.ts";
import { loadView } from "../../core/index/view.ts";
import { rollUp } from "../../worker/rollup.ts";
import { daysToRollUp } from "../../worker/rollup-schedule.ts";
import { referenceDatabase } from "../support/database.ts";
import { expected } from "../support/reference.ts";

export const HEAD = expected("head");
export const EVERYONE = HEAD.balances.map((_, index) => index);
export const EPOCHS = Array.from({ length: 81 }, (_, epoch) => expected(`epochs/${epoch}`));
export const CAPITAL = ["deposit", "withdrawal", "consolidation", "queued_excess"];

const VOTE_KINDS = {
  source: "attestation_source",
  target: "attestation_target",
  head: "attestation_head",
  inactivity: "inactivity",
  inclusion_delay: "inclusion_delay",
  phase0_proposer: "phase0_proposer",
};

/** Every balance change of the reference chain, from the executable spec's files alone. */
export const ENTRIES = [
  ...expected("movements").map(({ validator_index, slot, kind, amount }) => [validator_index, slot, kind, amount]),
  ...expected("blocks").flatMap(({ slot, proposer, rewards, sync_rewards }) => [
    [proposer, slot, "proposal_attestations", rewards?.attestations],
    [proposer, slot, "proposal_sync", rewards?.sync_aggregate],
    [proposer, slot, "proposal_slashings", rewards && rewards.proposer_slashings + rewards.attester_slashings],
    ...Object.entries(sync_rewards).map(([index, amount]) => [Number(index), slot, "sync_committee", amount]),
  ]),
  ...EPOCHS.flatMap(({ epoch, attestation_rewards }) =>
    attestation_rewards.flatMap((row) =>
      Object.entries(VOTE_KINDS).map(([field, kind]) => [row.validator_index, (epoch + 2) * 8 - 1, kind, row[field]]),
    ),
  ),
].flatMap(([validator, slot, kind, amount]) => (amount ? { validator, slot, kind, amount } : []));

export const total = (entries) => entries.reduce((sum, { amount }) => sum + amount, 0);
export const incomeOf = (entries) => total(entries.filter(({ kind }) => !CAPITAL.includes(kind)));
export const capitalOf = (entries) => total(entries.filter(({ kind }) => CAPITAL.includes(kind)));

/** The reference index on a slower clock, so that its 659 slots take days, which are rolled up anew. */
export async function stretchedReference(genesis, slotSeconds) {
  const url = await referenceDatabase();
  const db = openDatabase(url);
  const { spec } = await db.chain.findFirstOrThrow();
  const clock = { genesisTime: Date.parse(genesis) / 1000, spec: { ...spec, SLOT_DURATION_MS: `${slotSeconds}000` } };
  await db.chain.updateMany({ data: clock });
  await db.$executeRaw`TRUNCATE rollups, rollup_chunks`;
  for (;;) {
    const [day] = await daysToRollUp(await loadView(db));
    if (day === undefined) break;
    await rollUp({ db }, day);
  }
  await db.$disconnect();
  return url;
}
