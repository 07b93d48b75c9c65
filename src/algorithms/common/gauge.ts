/** Counts the counters that all of one algorithm's tables hold together. */
export class Gauge {
  peak = 0;
  private held = 0;

  take(counters: number): void {
    this.held += counters;
    if (this.held > this.peak) this.peak = this.held;
  }

  release(counters: number): void {
    this.held -= counters;
  }
}
