"use client";

import type { Target } from "@core/monitor/alerts/targets.ts";
import { useRouter } from "next/navigation";
import { type ReactNode, type SubmitEvent, startTransition, useActionState, useEffect, useState } from "react";
import { submit } from "../../app/alerts/actions.ts";
import { TextFilter } from "../filters.tsx";

interface AdminFormProps {
  intent: string;
  button: string;
  primary?: boolean;
  children?: ReactNode;
}

export function AdminForm({ intent, button, primary = false, children }: AdminFormProps) {
  const [refusal, action, pending] = useActionState(submit, null);
  // Submitted by hand, as React's own form action would reset the fields even when the server refuses them.
  const onSubmit = (event: SubmitEvent<HTMLFormElement>) => {
    event.preventDefault();
    const fields = new FormData(event.currentTarget);
    startTransition(() => action(fields));
  };
  return (
    <form action={action} onSubmit={onSubmit} className="inline-flex max-w-full flex-wrap items-end gap-2">
      <input type="hidden" name="intent" value={intent} />
      {children}
      <button type="submit" disabled={pending} className={`button ${primary ? "button-primary" : ""}`}>
        {button}
      </button>
      {refusal && (
        <p role="alert" className="basis-full whitespace-normal text-loss">
          {refusal}
        </p>
      )}
    </form>
  );
}

const FIELDS: Record<Target["type"], Record<string, string>> = {
  webhook: { url: "URL", secret: "Signing secret" },
  slack: { url: "Webhook URL" },
  discord: { url: "Webhook URL" },
  telegram: { token: "Bot token", chat_id: "Chat id", url: "API URL (optional)" },
  ntfy: { url: "Topic URL", token: "Access token (optional)" },
  smtp: { url: "smtp://user:password@host:port", from: "From", to: "To" },
};

export function TargetForm() {
  const [type, setType] = useState<Target["type"]>("webhook");
  return (
    <AdminForm intent="add-target" button="Add target" primary>
      <label className="flex flex-col gap-1">
        <span className="caption">Type</span>
        <select
          name="type"
          value={type}
          onChange={(event) => setType(event.target.value as typeof type)}
          className="control"
        >
          {Object.keys(FIELDS).map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
      </label>
      <TextFilter name="name" label="Name" value="" required />
      {Object.entries(FIELDS[type]).map(([name, label]) => (
        <TextFilter
          key={`${type} ${name}`}
          name={name}
          label={label}
          value=""
          type={name === "secret" || name === "token" ? "password" : "text"}
          required={!label.includes("optional")}
        />
      ))}
      <TextFilter name="kinds" label="Kinds (optional)" value="" placeholder="slashed, offline, online" />
    </AdminForm>
  );
}

/** Alerts and their deliveries change without a new head, so this page is read again by the clock. */
export function RefreshEvery({ seconds }: { seconds: number }) {
  const router = useRouter();
  useEffect(() => {
    const timer = setInterval(() => document.hidden || router.refresh(), seconds * 1000);
    return () => clearInterval(timer);
  }, [router, seconds]);
  return null;
}
