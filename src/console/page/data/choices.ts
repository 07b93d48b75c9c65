import { useEffect, useState } from 'preact/hooks';
import { DIMENSIONS } from '../../../hierarchy/dimensions.js';
import type { Focus } from '../../api/types.js';

const SETTINGS = ['by', 'unit', 'threshold', 'last', 'range', 'end', 'from', 'to'] as const;

/**
 * All that the user has chosen. It lives in the URL, so that a copied address restores the view.
 * `range` and `end` place the timeline; `from` and `to` are the period chosen in it; while live, `last` is summed.
 */
export type Choices = Focus & Partial<Record<(typeof SETTINGS)[number], string>>;

/** Changes some choices. An undefined one goes back to its default. */
export type Choose = (changes: Choices) => void;

export const NO_FOCUS: Focus = Object.fromEntries(DIMENSIONS.map((dimension) => [dimension, undefined]));

function read<Name extends string>(names: readonly Name[], value: (name: Name) => unknown): Choices {
  return Object.fromEntries(names.map((name) => [name, value(name)]).filter(([, text]) => text));
}

function fromUrl(): Choices {
  const parameters = new URLSearchParams(location.search);
  return read([...SETTINGS, ...DIMENSIONS], (name) => parameters.get(name));
}

export function focusOf(choices: Choices): Focus {
  return read(DIMENSIONS, (name) => choices[name]);
}

/** A query string that leaves prefixes and times readable. */
export function queryOf(parameters: Record<string, string | number | undefined>): string {
  return Object.entries(parameters)
    .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${encodeURIComponent(value)}`))
    .join('&')
    .replace(/%2F|%3A|%2C/g, decodeURIComponent);
}

export function useChoices(): [Choices, Choose] {
  const [choices, setChoices] = useState(fromUrl);
  useEffect(() => {
    const restore = (): void => setChoices(fromUrl());
    addEventListener('popstate', restore);
    return () => removeEventListener('popstate', restore);
  }, []);
  const choose: Choose = (changes) => {
    const query = queryOf({ ...fromUrl(), ...changes });
    if (query === location.search.slice(1)) return;
    history.pushState(null, '', query ? `?${query}` : location.pathname);
    setChoices(fromUrl());
  };
  return [choices, choose];
}
