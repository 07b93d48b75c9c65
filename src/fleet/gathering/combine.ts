import { NO_PACKETS } from '../../report/epoch.js';
import { combineEpochs } from '../../report/merge.js';
import { emptySummary, largestFloor, withFloorCause, type MergeableSummary } from '../../report/mergeable.js';
import { totalOf } from '../../report/summary.js';
import type { Gathered } from './aligner.js';
import type { EpochLetter } from '../messages/letter.js';
import type { Measured } from '../messages/measured.js';
import { combineSynopses, type Precision, type Synopsis } from '../synopses/synopsis.js';

export function synopsisIn({ summaries, tolerances }: EpochLetter, unitAt: number): Synopsis {
  return { summary: summaries[unitAt], tolerance: tolerances[unitAt] };
}

/** A letter does not say what raised its floors. The fleet did, if its tolerance accounts for most of them. */
function summaryOf({ summary, tolerance }: Synopsis): MergeableSummary {
  const mostlyPruned = 2 * tolerance * totalOf(summary) > largestFloor(summary);
  return withFloorCause(summary, mostlyPruned ? 'fleet' : undefined);
}

export function withSynopses(synopses: readonly Synopsis[]): Pick<EpochLetter, 'summaries' | 'tolerances'> {
  return {
    summaries: synopses.map(summaryOf),
    tolerances: synopses.map((synopsis) => synopsis.tolerance),
  };
}

/** One epoch from the children's parts of it. `algorithm` labels an epoch that nobody reported. */
export function combineParts(
  { start, end, parts }: Pick<Gathered<EpochLetter>, 'start' | 'end' | 'parts'>,
  { hierarchy, units }: Measured,
  precision: Precision,
  algorithm: string,
): EpochLetter {
  const letters = [...parts.values()];
  const synopses = units.map((unit, at): Synopsis => {
    if (letters.length === 0) return { summary: emptySummary(algorithm, hierarchy, unit), tolerance: 0 };
    const children = letters.map((letter) => synopsisIn(letter, at));
    return combineSynopses(children, precision);
  });
  // The summaries are merged above, so here any one stands for them.
  const { packets, faults, notes } =
    letters.length > 0
      ? combineEpochs(letters, ([any]) => any)
      : { packets: NO_PACKETS, faults: [], notes: [] };
  return { kind: 'epoch', start, end, packets, faults, notes, statuses: [], ...withSynopses(synopses) };
}
