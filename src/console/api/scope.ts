import type { Dimension } from '../../hierarchy/dimensions.js';
import { UsageError } from '../../hierarchy/errors.js';
import { nodeCovers, type LatticeNode } from '../../hierarchy/lattice.js';
import { covers, type Prefix } from '../../hierarchy/prefix.js';
import type { Epoch } from '../../report/epoch.js';
import { summaryIn } from '../../report/report.js';
import { judgeFor } from '../../report/rules.js';
import { countOf, selectHitters } from '../../report/select.js';
import { totalOf, type Selection, type Summary } from '../../report/summary.js';
import { thresholdCount } from '../../report/threshold.js';
import { focusPrefixes } from './focus.js';
import type { View } from './query.js';

/** A request's work grows as its threshold falls, so it stops at these shares of the focus and of all traffic. */
const LEAST_SHARE_OF_FOCUS = 0.001;
const LEAST_SHARE_OF_ALL = 0.0001;

/** The part of an epoch that a view looks at: the prefixes under its focus that vary only in its dimensions. */
export class Scope {
  readonly by: readonly Dimension[];
  /** The focus, in each family that it allows. */
  readonly tops: readonly Prefix[];
  /** The traffic in the focus. */
  readonly total: number;
  /** The whole summary's counts, with only this scope's candidates. */
  readonly summary: Summary;

  constructor(
    private readonly epoch: Epoch,
    private readonly view: View,
  ) {
    const whole = summaryIn(epoch, view.settings.unit);
    const counted = whole.hierarchy.by;
    this.by = view.by ?? counted;
    const missing = [...this.by, ...Object.keys(view.focus)].find(
      (name) => !counted.includes(name as Dimension),
    );
    if (missing) throw new UsageError(`Only ${counted.join(',')} is being counted. Add ${missing} to --by.`);
    this.tops = focusPrefixes(whole.hierarchy, view.focus);
    this.summary = {
      algorithm: whole.algorithm,
      hierarchy: whole.hierarchy,
      unit: whole.unit,
      totals: whole.totals,
      floorCause: whole.floorCause,
      candidates: (node, minimum) =>
        this.hasNode(node) ? whole.candidates(node, minimum).filter((prefix) => this.has(prefix)) : [],
      count: (prefix) => whole.count(prefix),
      floor: (node) => (this.hasNode(node) ? whole.floor(node) : 0),
      noise: (node) => (this.hasNode(node) ? whole.noise(node) : 0),
    };
    this.total = this.tops.reduce((sum, top) => sum + this.estimate(top), 0);
  }

  /** The count that the view asks for. A share is of the traffic in the focus. */
  get wanted(): number {
    return thresholdCount(this.view.settings.threshold, this.total, this.epoch.end - this.epoch.start);
  }

  /** The lowest threshold that is served: never above that of the printed reports. */
  get least(): number {
    const all = totalOf(this.summary);
    const usual = thresholdCount(this.view.usualThreshold, all, this.epoch.end - this.epoch.start);
    return Math.min(usual, Math.max(LEAST_SHARE_OF_FOCUS * this.total, LEAST_SHARE_OF_ALL * all));
  }

  /** Listing prefixes costs less than judging them, so under a focus it goes lower. */
  get leastListed(): number {
    const all = totalOf(this.summary);
    return this.total < all ? Math.min(this.least, LEAST_SHARE_OF_ALL * all) : this.least;
  }

  get threshold(): number {
    return Math.max(this.wanted, this.least);
  }

  estimate(prefix: Prefix): number {
    const total = this.summary.totals[prefix.node.lattice.family];
    return total > 0 ? Math.min(total, Math.max(0, countOf(this.summary, prefix).estimate)) : 0;
  }

  hitters(): Selection[] {
    const { rule, confidence } = this.view.settings;
    const selections = selectHitters(judgeFor(this.summary, rule, confidence), this.threshold);
    return selections.filter(({ prefix }) => this.has(prefix));
  }

  private has(prefix: Prefix): boolean {
    return this.tops.some((top) => top.node.lattice === prefix.node.lattice && covers(top, prefix));
  }

  private hasNode(node: LatticeNode): boolean {
    const { axes } = node.lattice;
    return this.tops.some(
      ({ node: top }) =>
        top.lattice === node.lattice &&
        nodeCovers(top, node) &&
        axes.every(({ dimension }, at) => this.by.includes(dimension) || node.steps[at] === top.steps[at]),
    );
  }
}
