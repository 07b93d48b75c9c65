/** Sleepers look again at least this often, so none depends on being woken. */
const MAX_WAIT_MS = 1000;

/** Lets loops sleep until something that they watch may have changed. */
export class Changes {
  private readonly sleepers = new Set<() => void>();

  wait(waitMs: number = MAX_WAIT_MS): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.sleepers.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, Math.max(0, Math.min(waitMs, MAX_WAIT_MS)));
      this.sleepers.add(wake);
    });
  }

  notify(): void {
    for (const wake of this.sleepers) wake();
  }
}
