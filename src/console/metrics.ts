import { Counter, Gauge, Registry } from 'prom-client';
import { DIMENSIONS } from '../hierarchy/dimensions.js';
import type { Hitter, Report } from '../report/report.js';
import type { SourceStatus } from '../report/source-status.js';
import type { EventStreams } from './http/event-streams.js';
import type { LiveState } from './live-state.js';

/** Prefixes come from the traffic, so without a limit whoever sends it would choose the number of series. */
const MAX_HITTERS = 20;
const MAX_SOURCES = 256;
const LABELS = [...DIMENSIONS, 'src_name', 'dst_name', 'unit', 'source', 'rule', 'severity'];

type Labels = Record<string, string | undefined>;
/** A sample without a value is left out. */
type Sample = readonly [Labels, number | undefined];

/** A metric that is read afresh at each scrape. As Prometheus has it, a name ending in `_total` is a counter. */
function define(registry: Registry, name: string, help: string, read: () => readonly Sample[]): void {
  const settings = {
    name: `rhhh_${name}`,
    help,
    labelNames: LABELS,
    registers: [registry],
    collect(): void {
      metric.reset();
      for (const [labels, value] of read()) {
        const given = Object.entries(labels).filter(([, text]) => text !== undefined);
        if (value !== undefined) metric.inc(Object.fromEntries(given), value);
      }
    },
  };
  const metric: Pick<Counter, 'reset' | 'inc'> = name.endsWith('_total')
    ? new Counter(settings)
    : new Gauge(settings);
}

function perSecond(count: number, { start, end }: Report): number | undefined {
  const ms = Date.parse(end) - Date.parse(start);
  return ms > 0 ? (count * 1000) / ms : undefined;
}

function hitterLabels(hitter: Hitter, { unit }: Report): Labels {
  const prefix = Object.fromEntries(DIMENSIONS.map((dimension) => [dimension, hitter[dimension]]));
  return { unit, ...prefix, src_name: hitter.srcName, dst_name: hitter.dstName };
}

export function createMetrics(live: LiveState, streams: EventStreams): Registry {
  const registry = new Registry();
  const single = (name: string, help: string, read: () => number | undefined): void =>
    define(registry, name, help, () => [[{}, read()]]);
  const byUnit = (name: string, help: string, read: (report: Report) => number | undefined): void =>
    define(registry, name, help, () =>
      (live.newest?.reports ?? []).map((report) => [{ unit: report.unit }, read(report)]),
    );
  const byHitter = (
    name: string,
    help: string,
    read: (hitter: Hitter, report: Report) => number | undefined,
  ): void =>
    define(registry, name, help, () =>
      (live.newest?.reports ?? []).flatMap((report) =>
        report.hitters
          .slice(0, MAX_HITTERS)
          .map((hitter): Sample => [hitterLabels(hitter, report), read(hitter, report)]),
      ),
    );
  const bySource = (name: string, help: string, read: (source: SourceStatus) => number | undefined): void =>
    define(registry, name, help, () =>
      [...live.sources.values()].slice(0, MAX_SOURCES).map((each) => [{ source: each.name }, read(each)]),
    );

  single('epochs_total', 'Epochs reported.', () => live.epochs.total);
  single('incomplete_epochs_total', 'Epochs that were incomplete.', () => live.epochs.incomplete);
  single('unconfident_epochs_total', 'Epochs that were not confident.', () => live.epochs.unconfident);
  single(
    'epoch_end_timestamp_seconds',
    'When the newest epoch ended.',
    () => live.newest && live.newest.epoch.end / 1000,
  );
  byUnit('traffic_per_second', 'All traffic in the newest epoch, unless it was lost.', (report) =>
    report.complete || report.total > 0 ? perSecond(report.total, report) : undefined,
  );
  byUnit('hitters', 'Prefixes in the newest report.', (report) => report.hitters.length);
  byHitter('hitter_per_second', `Traffic under each of the top ${MAX_HITTERS} hitters.`, (hitter, report) =>
    perSecond(hitter.count, report),
  );
  byHitter(
    'hitter_conditioned_ratio',
    'Share of all traffic that is under a hitter and none of its reported descendants.',
    (hitter, report) => hitter.conditioned / (report.total || 1),
  );
  bySource('source_up', 'Whether a source is reporting.', (source) => Number(source.state === 'reporting'));
  bySource(
    'source_read_seconds',
    'How long the last bank took to read and clear.',
    ({ readMs }) => readMs && readMs / 1000,
  );
  bySource('source_late_messages_total', 'Messages that came after their epoch.', (source) => source.late);
  define(registry, 'alerts_firing', 'Alerts that are firing.', () =>
    [...live.firing.values()].map(({ rule, severity }) => [{ rule, severity }, 1]),
  );
  single('history_up', 'Whether epochs are being stored.', () => Number(!live.history.trouble));
  single('console_streams', 'Open event streams.', () => streams.size);
  single('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
  single('process_cpu_seconds_total', 'Processor time used.', () => {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  });
  return registry;
}
