// Calendar days (YYYY-MM-DD) in the browser's zone, where one may last 23 or 25 hours.

/** A time as an input of type datetime-local holds it. */
export function localTime(at: Date): string {
  return new Date(at.getTime() - at.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

export const dayOf = (at: string | number) => localTime(new Date(at)).slice(0, 10);
export const today = () => dayOf(Date.now());
export const addDays = (day: string, days: number) => new Date(Date.parse(day) + days * 86_400_000).toISOString().slice(0, 10);

/** Returns text if it is a day, as one from the address bar may not be. */
export const dayOr = (text: string, fallback: string) =>
  /^[12]\d{3}-\d\d-\d\d$/.test(text) && !Number.isNaN(Date.parse(text)) && addDays(text, 0) === text ? text : fallback;

export function spanOf(first: string, last = first) {
  const start = (day: string) => new Date(`${day}T00:00`).toISOString();
  return { from: start(first), to: start(addDays(last, 1)) };
}
