"use client";

import { Search } from "lucide-react";
import { useEffect, useRef } from "react";
import { QueryForm } from "../query-form.tsx";

export function SearchBox() {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => {
    const focusOnSlash = (event: KeyboardEvent) => {
      const typing = event.target instanceof Element && event.target.closest("input, textarea, select");
      if (event.key !== "/" || event.ctrlKey || event.metaKey || typing) return;
      event.preventDefault();
      input.current?.focus();
      input.current?.select();
    };
    document.addEventListener("keydown", focusOnSlash);
    return () => document.removeEventListener("keydown", focusOnSlash);
  }, []);
  return (
    <search className="w-full max-sm:order-last sm:max-w-xl sm:flex-1">
      <QueryForm action="/search" className="group relative">
        <input
          ref={input}
          type="search"
          name="q"
          required
          aria-label="Search"
          aria-keyshortcuts="/"
          placeholder="Slot, epoch, block, validator, address or graffiti"
          autoComplete="off"
          autoCapitalize="off"
          spellCheck={false}
          className="control w-full bg-paper pl-9 text-ellipsis"
        />
        <Search className="pointer-events-none absolute top-2.5 left-3 size-4 text-muted" />
        <kbd className="absolute top-2 right-2.5 rounded border border-rule px-1.5 text-xs text-muted group-focus-within:hidden max-sm:hidden">
          /
        </kbd>
      </QueryForm>
    </search>
  );
}
