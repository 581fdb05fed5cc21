import type { ChainSpec } from "../../core/chain/chain-spec.ts";
import type { AlertEvent, AlertKind } from "../../core/monitor/alerts/events.ts";
import { DEFAULT_LABEL, formatRange, someOf, toRanges } from "../../core/monitor/list/list.ts";

interface Wording {
  /** The title for one event, and the words that follow the count for several. */
  title: [one: (event: AlertEvent) => string, several: string];
  /** Events with the same words share a line. */
  detail(event: AlertEvent, spec: ChainSpec): string;
}

const MOST_LINES = 8;
const MOST_RANGES = 8;

const grouping = new Intl.NumberFormat("en-US");

function timeOf(spec: ChainSpec, slot = 0): string {
  return `${new Date(spec.timeOf(slot) * 1000).toISOString().slice(0, 19).replace("T", " ")} UTC`;
}

function sender({ address, accepted }: AlertEvent): string {
  return `asked by ${address}${accepted ? "" : ", to no effect"}`;
}

function about(one: string, several: string): Wording["title"] {
  return [({ validator }) => `Validator ${validator} ${one}`, several];
}

const WORDINGS: Record<AlertKind, Wording> = {
  slashed: {
    title: about("was slashed", "validators were slashed"),
    detail: ({ slot }) => `slashed in the block of slot ${slot}`,
  },
  offline: {
    title: about("is offline", "validators are offline"),
    detail: ({ epoch }) => `no vote from epoch ${epoch} on`,
  },
  online: { title: about("is back online", "validators are back online"), detail: () => "voting again" },
  proposal_missed: {
    title: about("missed a proposal", "proposals were missed"),
    detail: ({ slot }, spec) => `no block in slot ${slot}, ${timeOf(spec, slot)}`,
  },
  proposal_made: {
    title: about("proposed a block", "blocks were proposed"),
    detail: ({ slot, amount = "0" }) => `slot ${slot}, for ${grouping.format(BigInt(amount))} gwei before tips and MEV`,
  },
  proposal_upcoming: {
    title: about("will propose soon", "proposals are coming up"),
    detail: ({ duty_slot }, spec) => `slot ${duty_slot}, ${timeOf(spec, duty_slot)}`,
  },
  sync_committee_upcoming: {
    title: about("is in the next sync committee", "validators are in the next sync committee"),
    detail: ({ epoch = 0 }, spec) => `from epoch ${epoch}, ${timeOf(spec, spec.firstSlotOf(epoch))}`,
  },
  sync_participation_low: {
    title: about("is missing sync committee messages", "validators are missing sync committee messages"),
    detail: ({ percent }) => `${percent}% signed in the last epoch`,
  },
  efficiency_low: {
    title: [({ percent }) => `Efficiency is down to ${percent}%`, "groups have low efficiency"],
    detail: ({ group, percent }) => `Group ${group}: its votes earn ${percent}% of the ideal`,
  },
  exit: {
    title: about("was told to exit", "exits were asked for"),
    detail: (event) => (event.address ? sender(event) : "a voluntary exit, signed with the validator's key"),
  },
  withdrawal_request: {
    title: about("has a withdrawal request", "withdrawals were asked for"),
    detail: (event) => `${grouping.format(BigInt(event.amount ?? 0))} gwei, ${sender(event)}`,
  },
  consolidation_request: {
    title: about("was told to consolidate into another", "consolidations were asked for"),
    detail: sender,
  },
  credential_change: {
    title: about("has a change of withdrawal credentials", "changes of withdrawal credentials were seen"),
    detail: (event) =>
      event.accepted === undefined ? `now withdraws to ${event.address}` : `a switch to compounding, ${sender(event)}`,
  },
  not_finalizing: {
    title: [() => "The chain is not finalizing", ""],
    detail: ({ slot, epoch }, spec) => `Epoch ${spec.epochOf(slot)} has begun, and the last finalized is ${epoch}`,
  },
  finalizing: {
    title: [() => "The chain is finalizing again", ""],
    detail: ({ epoch }) => `Epoch ${epoch} is finalized`,
  },
  index_stalled: {
    title: [() => "The index has stalled", ""],
    detail: ({ slot }, spec) =>
      `Its head is still slot ${slot}, of ${timeOf(spec, slot)}. No other alert can be raised until it moves`,
  },
  index_resumed: { title: [() => "The index is moving again", ""], detail: ({ slot }) => `Its head is slot ${slot}` },
};

/** A title and a few lines for any number of events of one kind. */
export function describeEvents(spec: ChainSpec, kind: AlertKind, events: readonly AlertEvent[]) {
  const { title, detail } = WORDINGS[kind];
  const [one, several] = title;
  const lines = [...Map.groupBy(events, (event) => `${event.group}\n${detail(event, spec)}`).values()];
  const text = lines
    .slice(0, MOST_LINES)
    .flatMap(([first, ...rest]) => (first ? `${subjectOf(first, rest)}${detail(first, spec)}.` : []));
  const leftOut = lines.slice(MOST_LINES).flat().length;
  return {
    title: events.length === 1 && events[0] ? one(events[0]) : `${grouping.format(events.length)} ${several}`,
    text: [...text, ...(leftOut > 0 ? [`And ${grouping.format(leftOut)} more.`] : [])].join("\n"),
  };
}

function subjectOf(first: AlertEvent, rest: readonly AlertEvent[]): string {
  if (first.validator === undefined) return "";
  const ranges = toRanges([first, ...rest].flatMap(({ validator }) => validator ?? [])).map(formatRange);
  const group = first.group && first.group !== DEFAULT_LABEL ? ` (${first.group})` : "";
  return `Validator${rest.length > 0 ? "s" : ""} ${someOf(ranges, MOST_RANGES)}${group}: `;
}
