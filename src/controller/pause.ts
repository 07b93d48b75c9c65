import { MAX_TIMER_MS } from '../report/duration.js';

/** Waits, unless a signal is aborted first. Tells whether the whole time passed. */
export async function pause(ms: number, ...signals: AbortSignal[]): Promise<boolean> {
  for (let leftMs = ms; leftMs > 0; leftMs -= MAX_TIMER_MS) {
    if (signals.some((signal) => signal.aborted)) return false;
    const passed = await new Promise<boolean>((resolve) => {
      const finish = (whole: boolean): void => {
        clearTimeout(timer);
        for (const signal of signals) signal.removeEventListener('abort', onAbort);
        resolve(whole);
      };
      const onAbort = (): void => finish(false);
      const timer = setTimeout(finish, Math.min(leftMs, MAX_TIMER_MS), true);
      for (const signal of signals) signal.addEventListener('abort', onAbort);
    });
    if (!passed) return false;
  }
  return true;
}
