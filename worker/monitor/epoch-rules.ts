import type { Epoch, Slot, ValidatorIndex } from "../../core/chain/units.ts";
import type { AlertEvent } from "../../core/monitor/alerts/events.ts";
import type { AlertSettings } from "../../core/monitor/alerts/settings.ts";
import type { VoteEarnings } from "../../core/monitor/votes.ts";
import type { Earnings, Memory } from "./memory.ts";

/** What the start of an epoch shows about the watched validators. */
export interface EpochFacts {
  epoch: Epoch;
  finalizedEpoch: Epoch;
  labelOf: ReadonlyMap<ValidatorIndex, string>;
  /** The attestations of two epochs earlier, which are the latest to have been paid. */
  votes: ReadonlyMap<ValidatorIndex, VoteEarnings>;
  /** The share of its sync messages that each member got into the blocks of the epoch before. */
  syncShares: ReadonlyMap<ValidatorIndex, number>;
  proposals: { slot: Slot; validator: ValidatorIndex }[];
  nextSync: { period: number; epoch: Epoch; validators: ValidatorIndex[] } | null;
}

type Event = Omit<AlertEvent, "slot">;
/** Each rule updates its own part of `memory`, and returns the events to report. */
type Rule = (memory: Memory, facts: EpochFacts, settings: AlertSettings) => Event[];

/** Long enough for the votes to show whether the validator is simply offline, which is another alert. */
const LOW_SYNC_EPOCHS = 3;

/**
 * Misses count against efficiency only once the validator attests again. If it goes offline instead, they belong to
 * that alert.
 */
const efficiency: Rule = (memory, { votes, labelOf }, settings) => {
  const earned = new Map<string | undefined, Earnings>();
  for (const [validator, { included, actual, ideal }] of votes) {
    if (!included) continue;
    const missing = memory.missing[validator];
    const late: Earnings = missing && missing.epochs < settings.offline_epochs ? missing.earned : [0, 0];
    const group = labelOf.get(validator);
    earned.set(group, add(earned.get(group) ?? [0, 0], add(late, [actual, ideal])));
  }
  const events: Event[] = [];
  memory.efficiency = [...new Set(labelOf.values())].map((group) => {
    const before = memory.efficiency.find((each) => each.group === group);
    const latest = earned.get(group);
    // In a leak a perfect vote earns nothing, so there is nothing to compare with.
    if (!latest || latest[1] <= 0) return before ?? { group, epochs: [], isLow: false };
    const epochs = [...(before?.epochs ?? []), latest].slice(-settings.efficiency_epochs);
    const [actual, ideal] = epochs.reduce(add);
    const percent = (100 * actual) / ideal;
    // Hysteresis: the incident ends only a quarter of the way from the threshold to 100, so that hovering around it
    // raises one alert.
    const limit = settings.efficiency_percent + (before?.isLow ? (100 - settings.efficiency_percent) / 4 : 0);
    const isLow = epochs.length === settings.efficiency_epochs && percent < limit && settings.efficiency_percent > 0;
    if (isLow && !before?.isLow) events.push({ kind: "efficiency_low", group, percent: Math.floor(percent * 10) / 10 });
    return { group, epochs, isLow };
  });
  return events;
};

function add(a: Earnings, b: Earnings): Earnings {
  return [a[0] + b[0], a[1] + b[1]];
}

const countMisses: Rule = (memory, { votes }) => {
  const before = memory.missing;
  memory.missing = {};
  for (const [validator, { included, actual, ideal }] of votes) {
    if (included) continue;
    const { epochs = 0, earned = [0, 0] } = before[validator] ?? {};
    memory.missing[validator] = { epochs: epochs + 1, earned: add(earned, [actual, ideal]) };
  }
  return [];
};

/**
 * A machine that comes back mid-epoch has some validators attest in that epoch and the rest in the next. They share one
 * alert.
 */
const backOnline: Rule = (memory, { votes }) => {
  const offline = memory.offline.filter((validator) => votes.has(validator));
  const back = new Set(offline.filter((validator) => !memory.missing[validator]));
  const isHeld = back.size > 0 && back.size < offline.length && !memory.recoveryIsHeld;
  memory.recoveryIsHeld = isHeld;
  memory.offline = isHeld ? offline : offline.filter((validator) => !back.has(validator));
  return isHeld ? [] : [...back].map((validator) => ({ kind: "online", validator }));
};

/**
 * A machine that stops mid-epoch has some validators reach the threshold an epoch after the others. The alert waits for
 * them.
 */
const offline: Rule = (memory, { epoch }, { offline_epochs }) => {
  const known = new Set([...memory.offline, ...memory.goingOffline.map(([validator]) => validator)]);
  const missing = Object.entries(memory.missing).filter(([validator]) => !known.has(Number(validator)));
  const reached = missing
    .filter(([, { epochs }]) => epochs >= offline_epochs)
    .map(([validator, { epochs }]): [ValidatorIndex, Epoch] => [Number(validator), epoch - 1 - epochs]);
  if (memory.goingOffline.length === 0 && missing.some(([, { epochs }]) => epochs === offline_epochs - 1)) {
    memory.goingOffline = reached;
    return [];
  }
  const gone = [...memory.goingOffline, ...reached];
  memory.goingOffline = [];
  memory.offline = [...memory.offline, ...gone.map(([validator]) => validator)];
  return gone.map(([validator, since]) => ({ kind: "offline", validator, epoch: since }));
};

const lowSync: Rule = (memory, { syncShares }, settings) => {
  // An epoch without blocks tells nothing.
  if (syncShares.size === 0) return [];
  const before = memory.lowSync;
  memory.lowSync = {};
  const events: Event[] = [];
  const offline = new Set(memory.offline);
  for (const [validator, share] of syncShares) {
    if (100 * share >= settings.sync_participation_percent) continue;
    const epochs = before[validator] ?? 0;
    const isAway = memory.missing[validator] !== undefined || offline.has(validator);
    const count = isAway && epochs < LOW_SYNC_EPOCHS ? 0 : epochs + 1;
    memory.lowSync[validator] = count;
    if (count === LOW_SYNC_EPOCHS)
      events.push({ kind: "sync_participation_low", validator, percent: Math.floor(100 * share) });
  }
  return events;
};

const upcomingProposals: Rule = (memory, { proposals }) => {
  const announced = new Set(memory.announcedSlots);
  memory.announcedSlots = proposals.map(({ slot }) => slot);
  return proposals
    .filter(({ slot }) => !announced.has(slot))
    .map(({ slot, validator }) => ({ kind: "proposal_upcoming", validator, duty_slot: slot }));
};

const upcomingSync: Rule = (memory, { nextSync }) => {
  if (!nextSync) return [];
  const { period, epoch, validators } = nextSync;
  const announced = new Set(memory.announcedSync.period === period ? memory.announcedSync.validators : []);
  memory.announcedSync = { period, validators };
  return validators
    .filter((validator) => !announced.has(validator))
    .map((validator) => ({ kind: "sync_committee_upcoming", validator, epoch }));
};

const finality: Rule = (memory, { epoch, finalizedEpoch }, settings) => {
  const isLate = epoch - finalizedEpoch > settings.finality_epochs;
  if (isLate === memory.notFinalizing) return [];
  memory.notFinalizing = isLate;
  return [{ kind: isLate ? "not_finalizing" : "finalizing", epoch: finalizedEpoch }];
};

/** In this order: `efficiency` needs the misses as they were, and those after `countMisses` as they are. */
const RULES = [finality, efficiency, countMisses, backOnline, offline, lowSync, upcomingProposals, upcomingSync];

/** Applies one epoch to `memory`, and returns the events to report. */
export function applyEpoch(memory: Memory, facts: EpochFacts, settings: AlertSettings): Event[] {
  return RULES.flatMap((rule) => rule(memory, facts, settings));
}
