"use client";

import { useRouter } from "next/navigation";
import { type ComponentProps, type SubmitEvent, useTransition } from "react";
import { withQuery } from "../format/urls.ts";
import { LoadingBar } from "./loading.tsx";

/** A form whose fields go into the address. Without scripts it is a plain GET form, and leaves its empty fields in. */
export function QueryForm({ action, children, ...props }: ComponentProps<"form"> & { action: string }) {
  const router = useRouter();
  const [pending, startTransition] = useTransition();
  const onSubmit = (event: SubmitEvent<HTMLFormElement>) => {
    event.preventDefault();
    const fields = [...new FormData(event.currentTarget)].map(([name, value]) => [name, String(value).trim()]);
    const scroll = action !== location.pathname;
    startTransition(() => router.push(withQuery(action, Object.fromEntries(fields)), { scroll }));
  };
  return (
    <form action={action} onSubmit={onSubmit} {...props}>
      {children}
      {pending && <LoadingBar />}
    </form>
  );
}
