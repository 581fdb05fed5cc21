import { pipeline } from "node:stream/promises";
import { hasErrorCode, UserError } from "../../../core/errors.ts";
import { readIndex } from "../../../core/index/view.ts";
import { someOf } from "../../../core/monitor/list/list.ts";
import { resolveList } from "../../../core/monitor/list/resolve-list.ts";
import type { ReadSnapshot } from "../../../core/monitor/report/local-days.ts";
import { SCOPE_NOTE, writeReport } from "../../../core/monitor/report/report.ts";
import { TimeZone } from "../../../core/monitor/report/time-zone.ts";
import type { ExportFlags } from "../flags/monitor.ts";
import type { StorageFlags } from "../flags/storage.ts";
import { withCurrentDatabase } from "../maintenance/attach.ts";
import { readListFile, readListFromStdin } from "./files.ts";

const MAX_PENDING_NAMED = 100;

/** Standard output is the report and nothing else, so there is no log, and notes go to standard error. */
export async function exportReport(flags: ExportFlags & StorageFlags): Promise<void> {
  const options = { format: flags.format, zone: new TimeZone(flags.timeZone), fromDate: flags.from, toDate: flags.to };
  const { list, notes } = await (flags.validators === "-" ? readListFromStdin() : readListFile(flags.validators));

  await withCurrentDatabase({ ...flags, logLevel: "silent" }, async (db, { location }) => {
    const read: ReadSnapshot = (answer) =>
      readIndex(db, (view) => (view ? answer(view) : Promise.reject(new UserError(`${location} holds no index`))));
    const members = await read((view) => resolveList(view.db, list));
    const pending = someOf(
      members.pending.map(({ name }) => name),
      MAX_PENDING_NAMED,
    );
    if (members.indices.length === 0) throw new UserError(`none of the list is on chain yet: ${pending}`);

    try {
      await pipeline(writeReport(read, members, options), process.stdout, { end: false });
      await new Promise((resolve) => process.stdout.write("", resolve));
    } catch (error) {
      // The reader closed the pipe early, as `head` does.
      if (hasErrorCode(error, "EPIPE")) return;
      throw error;
    }
    const remarks = [...notes, ...(pending ? [`not on chain yet, and so left out: ${pending}`] : []), SCOPE_NOTE];
    for (const remark of remarks) console.error(`Note: ${remark}`);
  });
}
