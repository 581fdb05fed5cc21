import { InvalidArgumentError, Option } from "commander";

/** Every flag is also an environment variable. */
export function flag(syntax: string, description: string): Option {
  const option = new Option(syntax, description);
  return option.env(`SLOTWATCH_${option.name().toUpperCase().replaceAll("-", "_")}`);
}

/** Splits only where another URL starts or the list ends, because a password may hold a comma. */
export function appendUrls(text: string, earlier: string[] = []): string[] {
  const urls = text.split(/,[\s,]*(?=\w+:\/\/|$)/).map((url) => url.trim());
  return [...earlier, ...urls.filter(Boolean)];
}

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (!/^\d+$/.test(text.trim()) || Number(text) < min || Number(text) > max) {
      throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
    }
    return Number(text);
  };
}
