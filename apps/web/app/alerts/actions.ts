"use server";

import type { Target } from "@core/monitor/alerts/targets.ts";
import { refresh } from "next/cache";
import { pageContext } from "../../shared/page-context.ts";
import { isApiError } from "../../ui/api-errors.ts";
import { endSession, openAlerts, startSession } from "../../ui/monitor/admin-session.ts";

/** Enough to make guessing slow. */
const SIGN_IN_COST = 100;

async function perform(action: string, fields: Record<string, string | undefined>): Promise<string | null> {
  const { alerts } = await openAlerts();
  switch (action) {
    case "sign-in":
      await pageContext().charge(SIGN_IN_COST);
      return (await startSession(fields.token ?? "")) ? null : "That is not the admin token.";
    case "sign-out":
      return endSession().then(() => null);
    case "add-target":
      return alerts.setTarget({ target: fields as unknown as Target }).then(() => null);
    case "remove-target":
      return alerts.removeTarget({ name: fields.name ?? "" }).then(() => null);
    case "watch":
      return alerts
        .watch({ dashboard_id: fields.dashboard?.replace(/^.*\/dashboard\/|\?.*$/g, "") ?? null })
        .then(() => null);
    case "trial":
      return alerts.trial().then(() => null);
    default:
      return "There is no such action.";
  }
}

/** Takes any of the page's forms, and gives what went wrong. The procedures check the rights and the input. */
export async function submit(_: string | null, form: FormData): Promise<string | null> {
  const filled = [...form].flatMap(([name, value]) =>
    typeof value === "string" && value.trim() && !name.startsWith("$") ? [[name, value.trim()]] : [],
  );
  const { intent = "", ...fields } = Object.fromEntries(filled);
  const refusal = await perform(intent, fields).catch((error) => {
    if (isApiError(error)) return error.message.replaceAll("target.", "");
    throw error;
  });
  if (refusal === null) refresh();
  return refusal;
}
