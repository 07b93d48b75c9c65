const SLOTS = 10;
const REMEMBERED = 200;

/** The CSS colour of each prefix that has one, by `idOf`. */
export type Colours = ReadonlyMap<string, string>;

const slots = new Map<string, number>();
let shown = new Set<string>();

function hashOf(id: string): number {
  return [...id].reduce((hash, letter) => (hash * 31 + letter.charCodeAt(0)) % 65_521, 0);
}

/** Gives each a colour of its own. A prefix keeps its colour while it is shown, and gets it back if it is free. */
export function assignColours(ids: readonly string[]): Colours {
  const taken = new Set<number>();
  const colours = new Map<string, string>();
  const seniority = (id: string): number => Number(shown.has(id)) + Number(slots.has(id));
  for (const id of ids.toSorted((a, b) => seniority(b) - seniority(a)).slice(0, SLOTS)) {
    let slot = slots.get(id) ?? hashOf(id) % SLOTS;
    while (taken.has(slot)) slot = (slot + 1) % SLOTS;
    taken.add(slot);
    slots.delete(id);
    slots.set(id, slot);
    colours.set(id, `var(--band-${slot})`);
  }
  for (const id of [...slots.keys()].slice(0, -REMEMBERED)) slots.delete(id);
  shown = new Set(ids);
  return colours;
}
