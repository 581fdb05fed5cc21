import type { ChainSpec } from "../../core/chain/chain-spec.ts";
import type { Slot } from "../../core/chain/units.ts";
import { setNotice } from "../../core/notices.ts";
import { describeDuration } from "../../core/progress.ts";
import type { BeaconNode } from "../beacon-node.ts";
import type { ScheduledFork } from "../config/fork-schedule.ts";

const HOUR = 3600;
const DAY = 24 * HOUR;
/** The warning is repeated with this many seconds left. */
const REMINDERS = [30 * DAY, 7 * DAY, DAY, HOUR, 0];

type Audience = Pick<BeaconNode, "log">;

/** Tells the user of a fork that this build cannot verify: at once, again as it nears, and when importing stops. */
export class ForkWarning {
  /** The last slot that can be imported. */
  readonly lastSlot: Slot;
  readonly #time: number;
  readonly #fork: string;
  readonly #node: Audience;
  #remindersGiven = -1;
  #stopped = false;

  constructor({ fork, spec }: { fork: ScheduledFork; spec: ChainSpec }, { node }: { node: Audience }) {
    this.lastSlot = spec.firstSlotOf(fork.epoch) - 1;
    this.#time = spec.timeOf(this.lastSlot + 1);
    const date = new Date(this.#time * 1000).toISOString().replace(/T(\d+:\d+).*/, " $1 UTC");
    this.#fork = `the ${fork.name} fork at epoch ${fork.epoch} (${date})`;
    this.#node = node;
  }

  remind(): void {
    const secondsLeft = this.#time - Date.now() / 1000;
    const due = REMINDERS.filter((seconds) => secondsLeft <= seconds).length;
    if (this.#stopped || due <= this.#remindersGiven) return;
    this.#remindersGiven = due;
    const warning = `This version of slotwatch cannot verify ${this.#fork} and will stop importing there. Upgrade`;
    this.#node.log.warn(secondsLeft > 0 ? `${warning} within ${describeDuration(secondsLeft)}.` : `${warning} now.`);
    setNotice("fork", `${warning} to follow the chain past it.`);
  }

  announceStop(): void {
    if (this.#stopped) return;
    this.#stopped = true;
    const notice = `Importing has stopped at ${this.#fork}, which this version of slotwatch cannot verify. What came before is still served. Upgrade to go on.`;
    this.#node.log.error(notice);
    setNotice("fork", notice);
  }
}
