import type { IndexView } from "../../core/index/view.ts";
import { type ValidatorSet, validatorList } from "../../core/ledger/validator-set.ts";
import type { Logger } from "../../core/log.ts";
import { ListError, someOf } from "../../core/monitor/list/list.ts";
import { type Members, NO_MEMBERS, resolveList } from "../../core/monitor/list/resolve-list.ts";
import { readWatchedList } from "../../core/monitor/watched.ts";

export interface Watched extends Members {
  validators: ValidatorSet;
}

/** Keeps the watched lists resolved. It looks again when they change, and each epoch for what has come on chain. */
export class Watch {
  readonly #log: Logger;
  #version = "";
  #watched: Watched = { ...NO_MEMBERS, validators: validatorList([]) };

  constructor(log: Logger) {
    this.#log = log;
  }

  async read({ db, spec, head }: IndexView): Promise<Watched> {
    const lists = await db.watchedList.findMany({ select: { digest: true }, orderBy: { source: "asc" } });
    const version = [spec.epochOf(head.slot), ...lists.map(({ digest }) => digest)].join();
    if (version === this.#version) return this.#watched;
    try {
      this.#replace(await resolveList(db, await readWatchedList(db)));
    } catch (error) {
      if (!(error instanceof ListError)) throw error;
      this.#log.error(`${error.message}. Still watching the ${this.#watched.indices.length} from before.`);
    }
    this.#version = version;
    return this.#watched;
  }

  #replace(members: Members): void {
    const describe = ({ indices, pending }: Members) => {
      const waiting = someOf(
        pending.map(({ name }) => name),
        5,
      );
      return `watching ${indices.length} validators${waiting && `; not on chain yet: ${waiting}`}`;
    };
    if (describe(members) !== describe(this.#watched)) this.#log.info(describe(members));
    this.#watched = { ...members, validators: validatorList(members.indices) };
  }
}
