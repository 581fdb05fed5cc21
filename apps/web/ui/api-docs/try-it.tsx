"use client";

import { useActionState } from "react";
import type { Parameter } from "../../server/transport/openapi-types.ts";

const MAX_CHARACTERS_SHOWN = 50_000;

interface Trial {
  values: Record<string, string>;
  url?: string;
  outcome?: string;
  body?: string;
}

interface TryItProps {
  method: string;
  path: string;
  parameters: Pick<Parameter, "name" | "in" | "required">[];
  /** What the body's box starts with, if the route takes one. */
  body: string | null;
  needsToken: boolean;
}

async function send({ method, path, parameters }: TryItProps, form: FormData): Promise<Trial> {
  const values = Object.fromEntries([...form].map(([name, value]) => [name, String(value)]));
  const url = new URL(
    path.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(values[name] ?? "")),
    location.origin,
  );
  for (const { name, in: place } of parameters) {
    if (place === "query" && values[name]) url.searchParams.set(name, values[name]);
  }
  const headers: HeadersInit = values[":token"] ? { authorization: `Bearer ${values[":token"]}` } : {};
  try {
    const response = await fetch(url, { method, headers, body: values[":body"] });
    const isJson = response.headers.get("content-type")?.includes("json");
    const body = isJson ? JSON.stringify(await response.json(), null, 2) : await response.text();
    return { values, url: url.href, outcome: `${response.status} ${response.statusText}`, body };
  } catch {
    return { values, url: url.href, outcome: "No answer from the server" };
  }
}

export function TryIt(props: TryItProps) {
  const [{ values, url, outcome, body }, submit, waiting] = useActionState<Trial, FormData>(
    (_, form) => send(props, form),
    { values: { ":body": props.body ?? "" } },
  );
  return (
    <form action={submit} className="sheet space-y-3 p-4 sm:px-5">
      {props.body !== null && (
        <label className="grid gap-1">
          <span className="caption">JSON body</span>
          <textarea name=":body" rows={4} defaultValue={values[":body"]} className="control h-auto py-2 font-mono" />
        </label>
      )}
      <div className="flex flex-wrap items-end gap-3">
        {props.parameters.map(({ name, required }) => (
          <label key={name} className="grid gap-1">
            <span className="font-mono text-xs text-muted">{name}</span>
            <input name={name} required={required} defaultValue={values[name]} className="control w-36" />
          </label>
        ))}
        {props.needsToken && (
          <label className="grid gap-1">
            <span className="caption">Admin token</span>
            <input name=":token" type="password" required defaultValue={values[":token"]} className="control w-36" />
          </label>
        )}
        <button type="submit" disabled={waiting} className="button button-primary">
          Send
        </button>
      </div>
      <p role="status" className="font-mono text-xs wrap-anywhere empty:hidden">
        {outcome && `${props.method} ${url} → ${outcome}`}
      </p>
      {body && (
        // biome-ignore lint/a11y/noNoninteractiveTabindex: a region that scrolls must be within the keyboard's reach
        <pre tabIndex={0} className="max-h-96 overflow-auto rounded-md bg-wash p-3 font-mono text-xs">
          {body.length > MAX_CHARACTERS_SHOWN ? `${body.slice(0, MAX_CHARACTERS_SHOWN)}\n… and more` : body}
        </pre>
      )}
    </form>
  );
}
