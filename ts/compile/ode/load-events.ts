// The code for events is loaded only for a model that has some.
import type { System } from "../system.js";

let loaded: typeof import("./events.js") | undefined;

export function hasEvents({ states }: System): boolean {
  return states.some(({ events }) => events);
}

/** This must come before a system with events is integrated. */
export async function loadEvents(system: System): Promise<void> {
  if (hasEvents(system)) loaded ??= await import("./events.js");
}

export function loadedEvents(): NonNullable<typeof loaded> {
  if (!loaded) throw new Error("The code for events has not been loaded.");
  return loaded;
}
