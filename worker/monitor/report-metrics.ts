import { Gauge } from "prom-client";
import { toHex } from "../../core/bytes.ts";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import { VALIDATOR_STATUSES } from "../../core/chain/validator-status.ts";
import type { Database } from "../../core/db/client.ts";
import { required } from "../../core/errors.ts";
import { findEpoch } from "../../core/index/canonical.ts";
import { type IndexView, readIndex } from "../../core/index/view.ts";
import { VoteFlag } from "../../core/ledger/vote-chunk.ts";
import { registry } from "../../core/metrics.ts";
import { readSyncService, scheduledProposals } from "../../core/monitor/duties.ts";
import { readPeriods } from "../../core/monitor/figures/read-periods.ts";
import { readStatuses } from "../../core/monitor/figures/read-statuses.ts";
import { missedByCause } from "../../core/monitor/figures/sums.ts";
import { readPaidVotes } from "../../core/monitor/votes.ts";
import type { Memory } from "./memory.ts";
import type { Watch, Watched } from "./watch.ts";

type Labels = Record<string, string | number>;
type Report = (name: string, help: string, value: number | bigint, labels?: Labels) => void;

/** The task that keeps this process's `slotwatch_monitor_` series in step with the head and the list. */
export function reportMetrics(db: Database, watch: Watch, trackingThreshold: number): () => Promise<void> {
  let reported: { version: string; watched: Watched } | undefined;
  return () =>
    readIndex(db, async (view) => {
      if (!view) return;
      const counts = await view.db.alertDelivery.groupBy({
        by: "state",
        where: { state: { not: "sent" } },
        _count: true,
      });
      for (const state of ["pending", "failed"]) {
        const count = counts.find((each) => each.state === state)?._count ?? 0;
        gauge("alert_deliveries", "Deliveries of alerts that are waiting, or were given up", ["state"]).set(
          { state },
          count,
        );
      }

      const watched = await watch.read(view);
      const checkpoint = await view.db.monitorCheckpoint.aggregate({ _max: { epoch: true } });
      const version = `${toHex(view.head.root)} ${checkpoint._max.epoch} ${JSON.stringify(view.coverage.rewards)}`;
      if (reported?.version === version && reported.watched === watched) return;
      const describe = await readDescriber(view, watched);
      // All at once, so that no scrape sees half of it.
      for (const metric of registry.getMetricsAsArray()) {
        if (metric.name.startsWith("slotwatch_monitor_")) registry.removeSingleMetric(metric.name);
      }
      reportAll(watched, describe, trackingThreshold);
      reported = describe.isComplete ? { version, watched } : undefined;
    });
}

/** Every monitor reports the same, so /metrics takes the first's. */
function gauge(shortName: string, help: string, labelNames: string[]): Gauge {
  const name = `slotwatch_${shortName}`;
  const known = registry.getSingleMetric(name) as Gauge | undefined;
  return known ?? new Gauge({ name, help, labelNames, aggregator: "first", registers: [registry] });
}

function reporter(prefix: string, common: Labels): Report {
  return (name, help, value, own) => {
    const labels = { ...common, ...own };
    gauge(prefix + name, help, Object.keys(labels)).set(labels, Number(value));
  };
}

function reportAll(watched: Watched, describe: Describer, trackingThreshold: number): void {
  const { indices, labelOf, labels, pending } = watched;
  const byGroup = Map.groupBy(indices, (validator) => labelOf.get(validator));
  for (const group of labels) {
    const report = reporter("monitor_", { group });
    const members = byGroup.get(group) ?? [];
    describe.statuses(members, report);
    describe.figures(members, report);
    const waiting = pending.filter(({ label }) => label === group).length;
    report("not_on_chain", "Listed indices, keys and addresses that no validator has yet", waiting);
  }
  for (const validator of indices.length <= trackingThreshold ? indices : []) {
    describe.figures([validator], reporter("monitor_validator_", { group: labelOf.get(validator) ?? "", validator }));
  }
}

type Describer = Awaited<ReturnType<typeof readDescriber>>;

async function readDescriber(view: IndexView, { indices, validators }: Watched) {
  const epoch = required(await findEpoch(view, view.spec.epochOf(view.head.slot)), "the head's epoch");
  const periods = await readPeriods(view, indices);
  const standings = await readStatuses(view, validators);
  const votes = await readPaidVotes(view, validators, epoch.epoch - 2);
  const proposals = scheduledProposals(view, validators, epoch).filter(({ slot }) => slot > view.head.slot);
  const current = await readSyncService(view, validators, epoch.syncCommitteeId);
  const next = await readSyncService(view, validators, epoch.nextSyncCommitteeId);
  const checkpoint = await view.db.monitorCheckpoint.findFirst({ orderBy: { epoch: "desc" } });
  const offline = new Set((checkpoint?.memory as Memory | undefined)?.offline);

  function statuses(members: ValidatorIndex[], report: Report): void {
    const byStatus = Map.groupBy(members, (validator) => standings.get(validator)?.status);
    for (const status of VALIDATOR_STATUSES) {
      report("validators", "Watched validators", byStatus.get(status)?.length ?? 0, { status });
    }
  }

  function figures(members: ValidatorIndex[], report: Report): void {
    const count = (test: (validator: ValidatorIndex) => unknown) => members.filter(test).length;
    const stake = members.reduce((sum, validator) => sum + (standings.get(validator)?.effectiveBalance ?? 0n), 0n);
    report("effective_balance_gwei", "Effective balance", stake);
    report(
      "slashed",
      "Validators that have been slashed",
      count((validator) => standings.get(validator)?.slashed),
    );
    report(
      "offline",
      "Validators that have been reported offline, and not back",
      count((each) => offline.has(each)),
    );

    report(
      "attestation_duties",
      "Votes that were due in the last epoch paid",
      count((each) => votes.has(each)),
    );
    const hits = "Of those, the ones that were included, or were right and in time";
    report(
      "attestation_hits",
      hits,
      count((each) => votes.get(each)?.included),
      { vote: "included" },
    );
    for (const vote of ["source", "target", "head"] as const) {
      report(
        "attestation_hits",
        hits,
        count((each) => (votes.get(each)?.flags ?? 0) & VoteFlag[vote]),
        { vote },
      );
    }
    const upcoming = proposals.filter(({ validator }) => members.includes(validator)).length;
    report("upcoming_proposals", "Scheduled proposals after the head", upcoming);
    for (const [committee, service] of Object.entries({ current, next })) {
      report(
        "sync_committee_members",
        "Validators in a sync committee",
        count((each) => service?.seats.has(each)),
        { committee },
      );
    }

    const sums = periods?.all.table.sum(members);
    if (!sums) return;
    report("balance_gwei", "Balance at the head", sums.balance);
    report("income_gwei", "Rewards less penalties over all that is indexed, without tips and MEV", sums.income);
    report("ideal_income_gwei", "What flawless work would have earned over all that is indexed", sums.ideal);
    for (const [cause, amount] of Object.entries(missedByCause(sums))) {
      report("missed_income_gwei", "Ideal income less income", amount, { cause });
    }
    for (const [outcome, amount] of Object.entries({ made: sums.proposalsMade, missed: sums.proposalsMissed })) {
      report("proposals", "Proposals over all that is indexed", amount, { outcome });
    }
  }

  return { statuses, figures, isComplete: periods !== null };
}
