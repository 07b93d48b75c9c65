import { formatThreshold } from '../../report/threshold.js';
import type { LiveState } from '../live-state.js';
import type { AlertsAnswer, Span, StatusAnswer } from './types.js';

function spanText({ start, end }: { start: number; end: number }): Span {
  return { start: new Date(start).toISOString(), end: new Date(end).toISOString() };
}

export function statusAnswer(live: LiveState): StatusAnswer {
  const { newest, firstStart = 0, history, defaults, epochs, sources } = live;
  const hierarchy = newest?.epoch.summaries[0].hierarchy;
  const stored = history.span();
  return {
    hierarchy: hierarchy && {
      by: hierarchy.by.join(','),
      levels: [...hierarchy.levels4],
      levels6: [...hierarchy.levels6],
    },
    units: defaults.map(({ unit, threshold }) => ({ unit, threshold: formatThreshold(threshold) })),
    run: newest && spanText({ start: firstStart, end: newest.epoch.end }),
    newest: newest && {
      ...spanText(newest.epoch),
      ageMs: Math.round(performance.now() - newest.publishedAt),
    },
    history: { ...(stored && spanText(stored)), trouble: history.trouble },
    epochs,
    sources: [...sources.values()],
  };
}

export function alertsAnswer({ firing, resolved }: LiveState): AlertsAnswer {
  return { alerts: [...[...firing.values()].reverse(), ...resolved] };
}
