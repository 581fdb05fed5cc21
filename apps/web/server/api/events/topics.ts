/** The data of each event at /api/events, by its name. */
export interface IndexEvents {
  /** Sent before the head that it leads to, and again if a reorg changes its status. */
  block: { slot: number; root: string; proposer_index: number; status: "canonical" | "orphaned" };
  head: {
    slot: number;
    root: string;
    epoch: number;
    justified_epoch: number;
    finalized_epoch: number;
    /** Whether the head announced before this one is no longer in the chain. */
    reorg: boolean;
  };
  finalized: { epoch: number };
}

export type Topic = keyof IndexEvents;
export type IndexEvent = { [Name in Topic]: { topic: Name; data: IndexEvents[Name] } }[Topic];

export const TOPICS: readonly Topic[] = ["block", "head", "finalized"];
