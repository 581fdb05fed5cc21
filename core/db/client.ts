import { PrismaPg } from "@prisma/adapter-pg";
import { Prisma, PrismaClient } from "./generated/client.ts";
import { QuietClient } from "./quiet-client.ts";

export type * as Row from "./generated/client.ts";
export { Prisma };

export type Database = PrismaClient;

/** The database, or a transaction on it. */
export type Queries = Prisma.TransactionClient;

/** Taking in mainnet's registry is a single transaction of minutes; Prisma's default limit is five seconds. */
const TRANSACTION_LIMITS = { maxWait: 60_000, timeout: 30 * 60_000 };

export function openDatabase(url: string, { connections = 10 } = {}): Database {
  const adapter = new PrismaPg({
    connectionString: url,
    max: connections,
    connectionTimeoutMillis: 30_000,
    Client: QuietClient,
  });
  return new PrismaClient({ adapter, errorFormat: "minimal", transactionOptions: TRANSACTION_LIMITS });
}
