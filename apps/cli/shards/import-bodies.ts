import { fromHex, toHex } from "../../../core/bytes.ts";
import type { Database } from "../../../core/db/client.ts";
import { UserError } from "../../../core/errors.ts";
import { createLogger, type Logger } from "../../../core/log.ts";
import { JobQueue } from "../../../core/queue/job-queue.ts";
import { CHUNK_BYTES } from "../../../core/shards/body.ts";
import { type BodyJob, isShardJobDone } from "../../../core/shards/jobs.ts";
import { storeBody } from "../../../core/shards/store-body.ts";
import { printableText } from "../../../core/text.ts";
import { IndexAccess } from "../../../node/feed/index-access.ts";
import { IndexFeed } from "../../../node/feed/index-feed.ts";
import { listBodyFiles, readBodyFile } from "../../../node/shards/body-file.ts";
import { checkBody } from "../../../worker/shards/check-body.ts";
import { DEFAULT_DATA_DIR, type StorageFlags } from "../flags/storage.ts";
import { withCurrentDatabase } from "../maintenance/attach.ts";
import { embeddedDatabaseUrl } from "../postgres/cluster.ts";
import { checkRedis } from "../servers.ts";

/** Several times what the largest body takes, and what lies between a worker's signs of life. */
const WORKER_WAIT_SECONDS = 10;
const MOST_COLLATIONS_NAMED = 3;

/** Prints a line for each file. One that is refused does not keep the others out. */
export function importBodies(paths: string[], flags: StorageFlags): Promise<void> {
  const mayBeRunning = Boolean(flags.databaseUrl || embeddedDatabaseUrl(flags.dataDir ?? DEFAULT_DATA_DIR));
  return withCurrentDatabase(flags, async (db, { url, location }) => {
    const chain = await db.chain.findFirst();
    if (!chain || (await db.shardManager.count()) === 0) {
      throw new UserError(`${location} holds no collations; run slotwatch on it with --execution-rpc first`);
    }
    if (flags.redisUrl) await checkRedis(flags.redisUrl);
    const log = createLogger("import", flags);
    await using queue = new JobQueue({ databaseUrl: url, redisUrl: flags.redisUrl, indexId: chain.indexId }, log);
    const check = createChecker(mayBeRunning && (await hasRunningWorker(db)), { db, queue, log });

    const tally = { imported: 0, refused: 0 };
    const refuse = (error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      report(`refused    ${error.message}`);
      tally.refused++;
      return null;
    };
    for (const path of paths) {
      const files = await listBodyFiles(path).catch(refuse);
      if (files?.length === 0) refuse(new UserError(`${path}: the folder has no files`));
      for (const file of files ?? []) {
        const body = await readBodyFile(file).catch(refuse);
        if (!body) continue;
        const job = await storeBody(db, body);
        if (!(await isShardJobDone(db, job))) await check(job);
        report(await describeResult(db, file, job));
        tally.imported++;
      }
    }
    if (tally.refused > 0) throw new UserError(`${tally.refused} refused, and ${tally.imported} imported`);
  });
}

/** Bodies come from strangers, and so do their files' names. */
function report(line: string): void {
  console.log(printableText(Buffer.from(line)));
}

async function hasRunningWorker(db: Database): Promise<boolean> {
  const workers = await db.$queryRaw<unknown[]>`
    SELECT process FROM process_metrics
    WHERE process LIKE 'worker@%' AND updated_at > now() - ${WORKER_WAIT_SECONDS} * interval '1 second'`;
  return workers.length > 0;
}

/** A running worker checks the bodies. Where there is none, this process does the same job. */
function createChecker(hasWorker: boolean, dependencies: { db: Database; queue: JobQueue; log: Logger }) {
  const { db, log } = dependencies;
  return async (job: BodyJob): Promise<void> => {
    if (hasWorker) {
      const signal = AbortSignal.timeout(WORKER_WAIT_SECONDS * 1000);
      try {
        return await new IndexFeed({ persistent: false }, { ...dependencies, index: new IndexAccess(db), signal }).send(
          [job],
          0,
        );
      } catch (error) {
        if (!signal.aborted) throw error;
      }
      log.info("no worker answers, so the bodies are checked here; if slotwatch has a --redis-url, pass that too");
      hasWorker = false;
    }
    await checkBody(db, job);
  };
}

async function describeResult(db: Database, file: string, job: BodyJob): Promise<string> {
  const body = await db.collationBody.findUniqueOrThrow({
    where: { digest: fromHex(job.digest) },
    omit: { bytes: true },
  });
  const roots = Object.entries({ Patricia: body.patriciaRoot, Merkle: body.merkleRoot }).flatMap(([kind, root]) =>
    root ? [{ kind, root }] : [],
  );
  const collations = await db.collation.findMany({
    where: { bodyRoot: { in: roots.map(({ root }) => root) } },
    orderBy: [{ period: "desc" }, { shard: "asc" }],
    take: MOST_COLLATIONS_NAMED + 1,
  });
  const content = `${file}: bytes ${body.size}, blobs ${body.blobCount}, transactions ${body.transactionCount}`;
  if (collations.length > 0) {
    const names = collations.map(({ shard, period }, position) =>
      position < MOST_COLLATIONS_NAMED ? `shard ${shard} period ${period}` : "and more",
    );
    return `available  ${content}; ${names.join(", ")}`;
  }
  const wanted = roots.map(({ kind, root }) => `the ${kind} root ${toHex(root)}`).join(" or ");
  const remark = body.size % CHUNK_BYTES === 0 ? "" : "; it is not a whole number of chunks, so it may be damaged";
  return `kept       ${content}; no indexed header has ${wanted}${remark}`;
}
