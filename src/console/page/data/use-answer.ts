import { useEffect, useRef, useState } from 'preact/hooks';
import { queryOf } from './choices.js';

const RETRY_MS = 1000;
const PATIENCE_MS = 30_000;
/** A file yields epochs far faster than anyone can read them. */
const REST_MS = 250;

export interface Answer<T> {
  /** Stays while the next answer is awaited, and while the server is away. */
  readonly data?: T;
  readonly refusal?: { readonly status: number; readonly message: string };
  readonly unreachable?: boolean;
  /** The address that `data` came from. */
  readonly url?: string;
}

export function apiUrl(route: string, parameters: Record<string, string | number | undefined> = {}): string {
  const query = queryOf(parameters);
  return `api/v1/${route}${query && `?${query}`}`;
}

async function ask<T>(url: string, signal: AbortSignal): Promise<Answer<T>> {
  try {
    const response = await fetch(url, {
      signal: AbortSignal.any([signal, AbortSignal.timeout(PATIENCE_MS)]),
    });
    const body: unknown = await response.json();
    if (response.ok) return { data: body as T, url };
    if (response.status === 503) return { unreachable: true };
    return { refusal: { status: response.status, message: (body as { error: string }).error } };
  } catch {
    return { unreachable: true };
  }
}

/** Asks again whenever `version` changes, with one request at a time: a slow server gets fewer, not more. */
export function useAnswer<T>(url: string | undefined, version: unknown): Answer<T> {
  const [answer, setAnswer] = useState<Answer<T>>({});
  const refresh = useRef<() => void>();
  useEffect(() => refresh.current?.(), [version]);
  useEffect(() => {
    if (url === undefined) return setAnswer({});
    const stop = new AbortController();
    let [busy, stale] = [false, false];
    const load = async (): Promise<void> => {
      stale = true;
      if (busy) return;
      for (busy = true; stale && !stop.signal.aborted;) {
        stale = false;
        const next = await ask<T>(url, stop.signal);
        if (stop.signal.aborted) return;
        setAnswer((before) => (next.unreachable ? { ...before, ...next } : next));
        stale ||= next.unreachable === true;
        await new Promise((resolve) => setTimeout(resolve, next.unreachable ? RETRY_MS : REST_MS));
      }
      busy = false;
    };
    refresh.current = load;
    void load();
    return () => stop.abort();
  }, [url]);
  return answer;
}
