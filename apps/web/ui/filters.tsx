import type { ComponentProps, ReactNode } from "react";
import { Link } from "./links.tsx";
import { QueryForm } from "./query-form.tsx";

interface FilterFormProps {
  path: string;
  /** Whether any filter is set, and so can be cleared. */
  active?: boolean;
  children: ReactNode;
}

/** Puts its fields in the address, and starts again at the first page. */
export function FilterForm({ path, active = false, children }: FilterFormProps) {
  return (
    <QueryForm action={path} aria-label="Filters" className="flex flex-wrap items-end gap-2 max-sm:w-full">
      {children}
      <button type="submit" className="button">
        Apply
      </button>
      {active && (
        <Link href={path} className="px-2 py-2 text-link hover:underline">
          Clear
        </Link>
      )}
    </QueryForm>
  );
}

interface FilterProps {
  name: string;
  label: string;
  /** As the address has it. */
  value: string | undefined;
}

const LABEL = "flex min-w-0 grow basis-36 flex-col gap-1 sm:grow-0 sm:basis-auto";

/** Fields are keyed by their value, so that they follow the address when it changes by another way. */
export function TextFilter({ label, value, ...input }: FilterProps & Omit<ComponentProps<"input">, "value">) {
  return (
    <label className={LABEL}>
      <span className="caption">{label}</span>
      <input
        key={value}
        defaultValue={value}
        autoComplete="off"
        spellCheck={false}
        className="control max-sm:placeholder:text-xs"
        {...input}
      />
    </label>
  );
}

/** `options` has each value's name. The value "" leaves the parameter out. */
export function SelectFilter({ name, label, value, options }: FilterProps & { options: Record<string, string> }) {
  return (
    <label className={LABEL}>
      <span className="caption">{label}</span>
      <select key={value} name={name} defaultValue={value ?? ""} className="control">
        {Object.entries(options).map(([option, text]) => (
          <option key={option} value={option}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}
