import type { Unit } from '../hierarchy/batch.js';
import { RhhhError, UsageError } from '../hierarchy/errors.js';
import { formatRate } from './human.js';

/** A share of the total, from above 0 to 1, or a rate in packets or bytes a second. */
export type Threshold =
  | { readonly kind: 'share'; readonly share: number }
  | { readonly kind: 'rate'; readonly unit: 'packets' | 'bytes'; readonly perSecond: number };

export const DEFAULT_THRESHOLD: Threshold = { kind: 'share', share: 0.05 };

const EXPONENTS: Record<string, number> = { '': 0, k: 3, m: 6, g: 9, t: 12 };
const SYNTAX = /^(\d+\.?\d*|\.\d+)(?:e([-+]?\d+))?\s*(?:(%)|([kmgt]?)(pps|p\/s|bps|b\/s|bit\/s))?$/i;

/** Reads `5%`, `0.05`, `50kpps` or `1Gbps`. A capital B, as in `10MB/s`, is bytes. */
export function parseThreshold(text: string): Threshold {
  const match = SYNTAX.exec(text.trim());
  if (!match || !(Number(match[1]) > 0)) {
    throw new UsageError(
      `"${text}" is no threshold. Give a share above zero, such as 5% or 0.05, or a rate such as 50kpps or 1Gbps.`,
    );
  }
  const [, digits, exponent = '0', percent, multiple, rate] = match;
  // Shifting the decimal text, not multiplying, keeps 7% exactly the number 0.07.
  const shifted = (places: number): number => Number(`${digits}e${Number(exponent) + places}`);
  if (rate) {
    const amount = shifted(EXPONENTS[multiple.toLowerCase()]);
    if (/^p/i.test(rate)) return { kind: 'rate', unit: 'packets', perSecond: amount };
    return { kind: 'rate', unit: 'bytes', perSecond: /^B(ps|\/s)$/.test(rate) ? amount : amount / 8 };
  }
  const share = shifted(percent ? -2 : 0);
  if (share > 1 || share === 0) {
    throw new UsageError(
      `The threshold "${text}" is not between 0 and 100% of the traffic. ` +
        'Write a share as 5% or 0.05, and a rate with its unit, as in 50kpps or 1Gbps.',
    );
  }
  return { kind: 'share', share };
}

export function formatThreshold(threshold: Threshold): string {
  if (threshold.kind === 'rate') return formatRate(threshold.perSecond, threshold.unit);
  return `${decimalProduct(threshold.share, 100)}%`;
}

export function thresholdFits(threshold: Threshold, unit: Unit): boolean {
  return threshold.kind === 'share' || (threshold.unit === 'bytes') === (unit === 'bytes');
}

/** The product of two numbers as they are written, rounded once: in floating point 0.07 × 100 exceeds 7. */
function decimalProduct(a: number, b: number, places: number = 0): number {
  let digits = 1n;
  let exponent = places;
  for (const factor of [a, b]) {
    const [mantissa, power] = factor.toExponential().split('e');
    const [whole, fraction = ''] = mantissa.split('.');
    digits *= BigInt(whole + fraction);
    exponent += Number(power) - fraction.length;
  }
  return Number(`${digits}e${exponent}`);
}

/** The count that a prefix must reach in an epoch. */
export function thresholdCount(threshold: Threshold, total: number, durationMs: number): number {
  if (threshold.kind === 'share') return decimalProduct(threshold.share, total);
  if (durationMs <= 0 && total > 0) {
    throw new RhhhError(
      `The threshold ${formatThreshold(threshold)} is a rate, but the input spans no time. ` +
        'Give a share such as --threshold 5%. If the input has times, --epoch also gives it a length.',
    );
  }
  return decimalProduct(threshold.perSecond, durationMs, -3);
}
