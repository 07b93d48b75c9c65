import { RhhhError } from '../hierarchy/errors.js';
import type { Experiment, Result } from './experiment.js';
import { runExperiment, type RunOptions } from './run-experiment.js';

/** A length will do when this many of the seeds give a confident report. */
const ENOUGH_SEEDS = 0.9;
const FIRST_LENGTH = 64;
const LONGEST = 2 ** 28;
/** The search ends when the lengths that do and do not are this close. */
const RESOLUTION = 1.05;

async function shortestFor(experiment: Experiment, options: RunOptions): Promise<Result> {
  let tooShort = 0;
  let found: Result | undefined;
  for (let length = FIRST_LENGTH; !found || found.packets > RESOLUTION * tooShort + 1;) {
    const { value } = await runExperiment({ ...experiment, lengths: [length] }, options).next();
    const result = value as Result;
    if (result.confident >= ENOUGH_SEEDS) found = result;
    else if (result.packets === length && length < LONGEST) tooShort = length;
    else
      throw new RhhhError(
        `${result.algorithm} is not confident even with ${result.packets} packets. Raise --threshold, or lower --epsilon.`,
      );
    length = found ? Math.round((tooShort + found.packets) / 2) : 4 * length;
  }
  return found;
}

/** For each contender and ε, its result at the shortest length that gives confident reports, found by trial. */
export async function* findShortest(
  experiment: Experiment,
  options: RunOptions = {},
): AsyncGenerator<Result> {
  for (const contender of experiment.contenders) {
    for (const epsilon of experiment.epsilons) {
      yield await shortestFor({ ...experiment, contenders: [contender], epsilons: [epsilon] }, options);
    }
  }
}
