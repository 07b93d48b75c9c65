import { randomInt } from 'node:crypto';
import { RhhhError } from '../hierarchy/errors.js';
import type { Connection } from '../p4runtime/connection.js';

/** BMv2's egress queues hold 64 packets. */
const WINDOW = 32;
const FIRST_RESEND_MS = 40;
const LAST_RESEND_MS = 640;

interface Question<Reply> {
  readonly tag: number;
  readonly send: (tag: number) => void;
  readonly resolve: (reply: Reply) => void;
  readonly reject: (error: unknown) => void;
}

/**
 * Questions by packet-out and answers by packet-in, either of which may be lost, repeated, reordered or late.
 * A question must be harmless to repeat, and its answer must carry its 32-bit tag.
 */
export class Exchange<Reply> {
  private readonly inFlight = new Map<number, Question<Reply>>();
  private waiting: Question<Reply>[] = [];
  private nextWaiting = 0;
  /** Random, so that a late answer to an earlier controller is not taken for ours. */
  private tag = randomInt(2 ** 32);
  private timer?: NodeJS.Timeout;
  private silentMs = 0;
  private everAnswered = false;

  /** `neverAnswered` is the message, with the fix, for a pipeline that has answered nothing at all. */
  constructor(
    private readonly connection: Connection,
    private readonly neverAnswered: string,
  ) {
    connection.signal.addEventListener('abort', () => this.fail(connection.signal.reason));
  }

  /** Calls `send` when there is room in the window, and again until the answer comes. */
  async ask(send: (tag: number) => void): Promise<Reply> {
    this.connection.signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      this.waiting.push({ tag: (this.tag = (this.tag + 1) >>> 0), send, resolve, reject });
      this.fillWindow();
      this.timer ??= this.resendAfter(FIRST_RESEND_MS);
    });
  }

  answer(tag: number, reply: Reply): void {
    const question = this.inFlight.get(tag);
    if (!question) return;
    this.inFlight.delete(tag);
    question.resolve(reply);
    this.everAnswered = true;
    this.silentMs = 0;
    this.fillWindow();
    clearTimeout(this.timer);
    this.timer = this.inFlight.size > 0 ? this.resendAfter(FIRST_RESEND_MS) : undefined;
  }

  private fillWindow(): void {
    while (this.inFlight.size < WINDOW && this.nextWaiting < this.waiting.length) {
      const question = this.waiting[this.nextWaiting++];
      this.inFlight.set(question.tag, question);
      question.send(question.tag);
    }
    if (this.nextWaiting === this.waiting.length) [this.waiting, this.nextWaiting] = [[], 0];
  }

  /** Silence is the sum of the waits, not time by the clock, so a stall of our own process is not held against the switch. */
  private resendAfter(waitMs: number): NodeJS.Timeout {
    return setTimeout(() => {
      this.silentMs += waitMs;
      if (this.silentMs >= this.connection.channel.timeoutMs) return void this.giveUp();
      for (const { send, tag } of this.inFlight.values()) send(tag);
      this.timer = this.resendAfter(Math.min(2 * waitMs, LAST_RESEND_MS));
    }, waitMs);
  }

  private async giveUp(): Promise<void> {
    const { connection } = this;
    try {
      // A switch that answers a call but has never answered a packet is miswired, not hung.
      if (!this.everAnswered) await connection.version();
      const said = connection.streamError ? ` The switch said: ${connection.streamError}` : '';
      if (this.silentMs > 0)
        this.fail(
          this.everAnswered ? connection.channel.silence() : new RhhhError(this.neverAnswered + said),
        );
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): void {
    for (const { reject } of [...this.inFlight.values(), ...this.waiting.slice(this.nextWaiting)])
      reject(error);
    clearTimeout(this.timer);
    this.inFlight.clear();
    [this.waiting, this.nextWaiting, this.timer, this.silentMs] = [[], 0, undefined, 0];
  }
}
