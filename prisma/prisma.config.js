// Only the Prisma CLI reads this. `generate` needs no database, so the URL may be absent.
export default {
  schema: "schema",
  migrations: { path: "migrations" },
  datasource: { url: process.env.SLOTWATCH_DATABASE_URL },
};
