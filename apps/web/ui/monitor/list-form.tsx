"use client";

import { useRouter } from "next/navigation";
import { type SubmitEvent, useState } from "react";
import { formatCount } from "../../format/numbers.ts";
import type { CreatedDashboard } from "../../server/api/monitor/routes.ts";
import { Link } from "../links.tsx";
import { Notice } from "../notices.tsx";

const EXAMPLE = "12, 13, 100-199\nhome: 4021, 4022\n0x8f3a… a public key, or a withdrawal address";

async function createDashboard(body: Blob | string): Promise<CreatedDashboard | { message: string }> {
  try {
    return await (await fetch("/api/v1/dashboards", { method: "POST", body })).json();
  } catch {
    return { message: "The list did not reach the server. It may be over 16 MiB." };
  }
}

/** An uploaded file is sent as raw bytes, so that the server detects its encoding just as the CLI does. */
export function ListForm({ text }: { text: string }) {
  const router = useRouter();
  const [outcome, setOutcome] = useState<CreatedDashboard | { message: string } | "pending" | null>(null);
  const submit = async (body: Blob | string) => {
    setOutcome("pending");
    const answer = await createDashboard(body);
    if ("notes" in answer && answer.notes.length === 0) router.push(`/dashboard/${answer.dashboard_id}`);
    else setOutcome(answer);
  };
  const onSubmit = (event: SubmitEvent<HTMLFormElement>) => {
    event.preventDefault();
    submit(String(new FormData(event.currentTarget).get("list")));
  };
  const answer = typeof outcome === "object" ? outcome : null;
  return (
    <form onSubmit={onSubmit} className="space-y-3">
      <label className="flex flex-col gap-1">
        <span className="caption">Validators</span>
        <textarea
          name="list"
          rows={10}
          required
          spellCheck={false}
          defaultValue={text}
          placeholder={EXAMPLE}
          className="control font-mono whitespace-pre-wrap!"
        />
      </label>
      <div className="flex flex-wrap gap-2">
        <button type="submit" disabled={outcome === "pending"} className="button button-primary">
          Open dashboard
        </button>
        <label className="button relative cursor-pointer has-focus-visible:outline-2">
          Upload a file
          <input
            type="file"
            className="sr-only"
            onChange={({ currentTarget }) => {
              const [file] = currentTarget.files ?? [];
              // Cleared, so that the same file can be chosen again once it is mended.
              if (file) submit(file).then(() => Object.assign(currentTarget, { value: "" }));
            }}
          />
        </label>
      </div>
      <div role="status">
        {answer && "message" in answer && (
          <Notice tone="bad">
            <span className="whitespace-pre-line">{answer.message.replace(/; (?=line|item|the rest)/g, "\n")}</span>
          </Notice>
        )}
        {answer && "notes" in answer && (
          <Notice tone="caution">
            Read {formatCount(answer.validators + answer.not_on_chain, "validator")}; {answer.notes.join("; ")}.{" "}
            <Link href={`/dashboard/${answer.dashboard_id}`}>Go on to the dashboard</Link>
          </Notice>
        )}
      </div>
    </form>
  );
}
