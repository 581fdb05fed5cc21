"use client";

import { createContext, type ReactNode, use } from "react";

const CurrencyContext = createContext("");

export function CurrencyProvider({ currency, children }: { currency: string; children: ReactNode }) {
  return <CurrencyContext value={currency}>{children}</CurrencyContext>;
}

/** The name of 10^9 gwei on this chain. */
export function useCurrency(): string {
  return use(CurrencyContext);
}

export function Currency() {
  return useCurrency();
}
