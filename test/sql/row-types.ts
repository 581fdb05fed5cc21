import { TypeFlags } from "typescript/sync";
import { fileOf, is, placeOf } from "./source.ts";
import { enclosingFunction, statementReader } from "./statements.ts";

/** What `$queryRaw` makes of each Postgres type. */
const PRISMA_VALUES = {
  bool: "boolean",
  int2: "number",
  int4: "number",
  float4: "number",
  float8: "number",
  int8: "bigint",
  numeric: "Decimal",
  text: "string",
  varchar: "string",
  uuid: "string",
  bytea: "Uint8Array",
  timestamp: "Date",
  timestamptz: "Date",
};
const PG_VALUES = { ...PRISMA_VALUES, int8: "string", numeric: "string" };

/** Has Postgres parse a statement and name its columns, without running it. */
function describe(client, text) {
  return new Promise((resolve, reject) => {
    let columns = [];
    client.query({
      submit(connection) {
        connection.parse({ text });
        connection.describe({ type: "S" });
        connection.sync();
      },
      handleRowDescription: ({ fields }) => {
        columns = fields;
      },
      handleError: reject,
      handleReadyForQuery: () => resolve(columns),
    });
  });
}

async function readPostgresTypes(client) {
  const { rows } = await client.query(`
    SELECT oid, typname AS name, CASE typcategory WHEN 'A' THEN typelem END AS element,
      (SELECT json_agg(enumlabel) FROM pg_enum WHERE enumtypid = t.oid) AS labels
    FROM pg_type t`);
  return new Map(rows.map((type) => [type.oid, type]));
}

function valueKind(type) {
  if (type.isIntersectionType()) return valueKind(type.getTypes()[0]);
  const primitive = ["String", "Number", "BigInt", "Boolean"].find((name) => type.flags & TypeFlags[`${name}Like`]);
  return primitive?.toLowerCase() ?? type.getSymbol()?.name.replace("Buffer", "Uint8Array");
}

/** Whether the declared type is the one that a column arrives as. Postgres describes neither nulls nor what JSON holds. */
function fits(declared, oid, context) {
  const { name, element, labels } = context.postgresTypes.get(oid);
  if (name === "json" || name === "jsonb") return true;
  const type = declared.getNonNullableType();
  if (element) return context.checker.isArrayType(type) && fits(type.getNumberIndexType(), element, context);
  const members = type.isUnionType() ? type.getTypes() : [type];
  if (labels) return labels.every((label) => members.some((m) => m.flags & TypeFlags.String || m.value === label));
  return members.every((member) => valueKind(member) === (context.values[name] ?? name));
}

function* mismatches(rowTypes, columns, context) {
  const { checker, postgresTypes } = context;
  if (rowTypes.some(({ flags }) => flags & TypeFlags.Any)) yield "its rows are typed as any";
  for (const field of rowTypes.flatMap((type) => type.getProperties())) {
    const [column, twin] = columns.filter(({ name }) => name === field.name);
    const declared = checker.getTypeOfSymbol(field);
    if (!column) yield `there is no column ${field.name}`;
    else if (twin) yield `there are two columns ${field.name}`;
    else if (!fits(declared, column.dataTypeID, context)) {
      yield `${field.name} is ${postgresTypes.get(column.dataTypeID).name}, not ${checker.typeToString(declared)}`;
    }
  }
}

/** The calls that read rows: Prisma's `$queryRaw`, and `query<Row>` of a `pg` client. */
function findQueries({ checker, nodes }, passThrough) {
  const [queries, problems] = [[], []];
  for (const name of nodes.filter((node) => is(node, "Identifier") && !passThrough.includes(fileOf(node)))) {
    const call = name.parent.parent;
    const isCalled = is(name.parent, "PropertyAccessExpression") && (call.tag ?? call.expression) === name.parent;
    if (name.text.startsWith("$queryRaw")) {
      const row = isCalled && checker.getAwaitedType(checker.getTypeAtLocation(call)).getNumberIndexType();
      if (row) queries.push({ call, row, values: PRISMA_VALUES });
      else problems.push(`${placeOf(name)}: it has no row type`);
    } else if (name.text === "query" && isCalled && call.typeArguments) {
      queries.push({ call, row: checker.getTypeFromTypeNode(call.typeArguments[0]), values: PG_VALUES });
    } else if (name.text === "rows" && is(name.parent, "PropertyAccessExpression", "BindingElement")) {
      const row = checker.getTypeAtLocation(name).getNumberIndexType();
      if (row?.flags & TypeFlags.Any) problems.push(`${placeOf(name)}: it has no row type`);
    }
  }
  return { queries, problems };
}

/** Compares the row type of every raw query in the source with the columns that Postgres says it returns. */
export async function checkRowTypes(source, client, { samples = {}, passThrough = [] } = {}) {
  const { checker } = source;
  const { statementsOf, callsOf } = statementReader(source, samples);
  const { queries, problems } = findQueries(source, passThrough);
  const postgresTypes = await readPostgresTypes(client);
  const statements = [];

  for (const { call, row, values } of queries) {
    const parts = row.isIntersectionType() ? row.getTypes() : [row];
    const owner = enclosingFunction(call);
    // A row type with a type parameter is checked for each caller, with that caller's type and arguments.
    const callers = parts.some((part) => part.isTypeParameter()) ? callsOf(owner) : [undefined];
    if (callers.length === 0) problems.push(`${placeOf(call)}: its row type depends on callers, and none was found`);
    for (const caller of callers) {
      const place = placeOf(caller ?? call);
      try {
        const rowTypes = parts.map((part) => {
          if (!part.isTypeParameter()) return part;
          const index = owner.typeParameters.findIndex(({ name }) => name.text === part.getSymbol().name);
          return checker.getTypeArgumentsForResolvedSignature(checker.getResolvedSignature(caller))[index];
        });
        for (const sql of statementsOf(call, caller)) {
          statements.push({ file: fileOf(call), sql });
          const found = mismatches(rowTypes, await describe(client, sql), { checker, postgresTypes, values });
          problems.push(...found.map((mismatch) => `${place}: ${mismatch}`));
        }
      } catch (error) {
        problems.push(`${place}: ${error.message}`);
      }
    }
  }
  return { statements, problems: [...new Set(problems)] };
}
