import type { Schema } from "../../../server/transport/openapi-types.ts";
import { pageContext } from "../../../shared/page-context.ts";
import { restOperations } from "../../../ui/api-docs/operations.ts";
import { describeField, schemaFields } from "../../../ui/api-docs/schema-fields.ts";
import { servedApiDocument } from "../../../ui/api-docs/served-document.ts";
import { Code, ErrorTable, FieldTable, MethodBadge } from "../../../ui/api-docs/tables.tsx";
import { TryIt } from "../../../ui/api-docs/try-it.tsx";
import type { RouteProps } from "../../../ui/index-page.tsx";
import { Link } from "../../../ui/links.tsx";
import { PageMessage } from "../../../ui/notices.tsx";
import { Field, Fields, PageHeading, Section } from "../../../ui/sections.tsx";

async function findRoute({ params }: RouteProps<"operation">) {
  const { operation: id } = await params;
  return restOperations(await servedApiDocument()).find(({ operation }) => operation.operationId === id);
}

export async function generateMetadata(props: RouteProps<"operation">) {
  return { title: (await findRoute(props))?.path ?? "API" };
}

function blankBody({ required = [], properties }: Schema): string {
  return JSON.stringify(Object.fromEntries(required.map((name) => [name, properties?.[name]?.items ? [] : ""])));
}

export default async function OperationPage(props: RouteProps<"operation">) {
  const route = await findRoute(props);
  const allRoutes = <Link href="/api-docs">All routes</Link>;
  if (!route) {
    pageContext().setStatus(404);
    return <PageMessage title="The API has no such operation">{allRoutes}</PageMessage>;
  }
  const { method, path, summary, cost, operation } = route;
  const { parameters = [], responses, security } = operation;
  const { schemas } = (await servedApiDocument()).components;
  const body = operation.requestBody?.content["application/json"]?.schema;
  const { 200: success, ...errors } = responses;
  const parameterFields = parameters.map(({ name, schema, description = schema.description, required = false }) =>
    describeField(name, { ...schema, description }, required),
  );
  return (
    <>
      <PageHeading title={summary} note={operation.description} actions={allRoutes} />
      <Fields>
        <Field label="REST">
          <MethodBadge method={method} /> <Code>{path}</Code>
        </Field>
        <Field label="tRPC">
          <Code>{operation["x-trpc-procedure"]}</Code>
        </Field>
        <Field label="Cost">{cost}</Field>
        {security && <Field label="Needs">The admin token, as a bearer token</Field>}
      </Fields>
      {parameters.length > 0 && (
        <Section title="Parameters">
          <FieldTable label="Parameters" fields={parameterFields} />
        </Section>
      )}
      {body && (
        <Section title="Body">
          <FieldTable label="Body" fields={schemaFields(body, schemas)} />
        </Section>
      )}
      <Section title="Try it">
        <TryIt
          method={method}
          path={path}
          parameters={parameters}
          body={body ? blankBody(body) : null}
          needsToken={security !== undefined}
        />
      </Section>
      <Section title="Answer">
        <FieldTable label="Answer" fields={schemaFields(success?.content["application/json"]?.schema ?? {}, schemas)} />
      </Section>
      <Section title="Errors" note="Each is an object of code, message and data.">
        <ErrorTable errors={Object.entries(errors).map(([status, { description }]) => [status, description])} />
      </Section>
    </>
  );
}
