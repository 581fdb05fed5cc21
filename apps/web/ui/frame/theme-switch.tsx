"use client";

import { Monitor, Moon, Sun } from "lucide-react";
import { useState } from "react";
import { THEME_COOKIE, THEMES, type Theme } from "./theme.ts";

const ICONS = { system: Monitor, light: Sun, dark: Moon };
const YEAR_SECONDS = 365 * 86_400;

export function ThemeSwitch({ initial }: { initial: Theme }) {
  const [current, setCurrent] = useState(initial);
  const choose = (theme: Theme) => {
    setCurrent(theme);
    document.documentElement.dataset.theme = theme;
    // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store API needs HTTPS, which a home server often lacks
    document.cookie = `${THEME_COOKIE}=${theme}; path=/; max-age=${YEAR_SECONDS}; samesite=lax`;
  };
  return (
    <fieldset aria-label="Theme" className="ml-auto flex shrink-0 rounded-lg bg-wash p-0.5">
      {THEMES.map((theme) => {
        const Icon = ICONS[theme];
        return (
          <button
            key={theme}
            type="button"
            title={`Use the ${theme} theme`}
            aria-pressed={theme === current}
            onClick={() => choose(theme)}
            className="rounded-md p-2 text-muted hover:text-ink aria-pressed:bg-sheet aria-pressed:text-ink aria-pressed:shadow-xs"
          >
            <Icon className="size-4" />
          </button>
        );
      })}
    </fieldset>
  );
}
