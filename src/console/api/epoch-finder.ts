import type { Epoch } from '../../report/epoch.js';
import { HttpError } from '../http/errors.js';
import type { LiveState } from '../live-state.js';
import type { Period } from './query.js';
import { RecentCache } from './recent-cache.js';
import { SeriesReader } from './series-reader.js';
import type { WorkQueue } from './work-queue.js';

/** Finds the epochs that a request is about. A page asks several questions of one period, so the last few are kept. */
export class EpochFinder {
  private readonly merged = new RecentCache<Epoch | undefined>(4);
  private readonly reader: SeriesReader;

  constructor(
    private readonly live: LiveState,
    queue: WorkQueue,
  ) {
    this.reader = new SeriesReader(live.history, queue);
  }

  /** The period as one epoch; with no period, the newest. */
  one(period: Period | undefined): Epoch {
    const newest = this.live.newest?.epoch;
    if (!period) {
      if (!newest) throw new HttpError(503, 'No epoch has ended yet. Ask again shortly.');
      return newest;
    }
    const [from, to] = this.ends(period);
    // The history has only a condensed copy of it.
    if (newest?.start === from && newest.end === to) return newest;
    const epoch = this.merged.get(`${from} ${to}`, () => this.live.history.period(from, to));
    if (!epoch) throw new HttpError(404, 'Nothing is stored for this period. Choose another.');
    return epoch;
  }

  series(period: Period, points: number): Promise<Epoch[]> {
    const [from, to] = this.ends(period);
    return this.reader.read(from, to, points, this.live.newest?.epoch.end ?? -Infinity);
  }

  forget(): void {
    this.merged.clear();
  }

  private ends({ from, to, last }: Period): [number, number] {
    const { start = 0, end = 0 } = this.live.history.span() ?? {};
    const until = to ?? end;
    return [from ?? (last === undefined ? start : until - last), until];
  }
}
