import { formatInteger } from './human.js';

/** A merged epoch repeats this many of its parts' faults and notes, and counts the rest. */
const MAX_SENTENCES = 8;

/** A sentence that begins with a count of packets or handshakes, perhaps after its source's name. */
const TALLY = /^((?:\S+: )*)(\d[\d,]*)( (?:packets|handshakes) .*)$/;

export function isTally(sentence: string): boolean {
  return TALLY.test(sentence);
}

/** The faults or notes of several epochs, each once. Tallies of the same thing are added up. */
export function mergeSentences(sentences: readonly string[]): string[] {
  const merged = new Map<string, string>();
  const counts = new Map<string, number>();
  for (const sentence of sentences) {
    const match = TALLY.exec(sentence);
    if (match) {
      const [, source, digits, rest] = match;
      const count = (counts.get(source + rest) ?? 0) + Number(digits.replaceAll(',', ''));
      counts.set(source + rest, count);
      merged.set(source + rest, source + formatInteger(count) + rest);
    } else {
      merged.set(sentence, sentence);
    }
  }
  const distinct = [...merged.values()];
  if (distinct.length <= MAX_SENTENCES + 1) return distinct;
  return [...distinct.slice(0, MAX_SENTENCES), `And ${distinct.length - MAX_SENTENCES} more.`];
}
