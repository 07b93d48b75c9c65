import { status } from '@grpc/grpc-js';
import type { StreamMessageResponse, Uint128 } from '../../src/generated/p4/v1/p4runtime.js';
import { Refusal, type Dialect } from './dialect.js';

/** One open stream. */
export interface Controller {
  send(message: StreamMessageResponse): void;
}

export function electionIdOf(id: Uint128 | undefined): bigint {
  return id ? (id.high << 64n) | id.low : 0n;
}

/** Decides which of a device's controllers is primary, and tells them. */
export class Arbiter {
  primary?: Controller;
  /** The highest id that the others must reach. */
  highest = 0n;
  private readonly ids = new Map<Controller, bigint>();

  constructor(
    private readonly deviceId: bigint,
    private readonly dialect: Dialect,
  ) {}

  isPrimary(id: Uint128 | undefined): boolean {
    return this.primary !== undefined && this.ids.get(this.primary) === electionIdOf(id);
  }

  bid(controller: Controller, id: bigint): void {
    if (id === 0n && !this.dialect.acceptsZeroIds)
      throw new Refusal('INVALID_ARGUMENT', 'Invalid election ID.');
    if ([...this.ids].some(([other, taken]) => other !== controller && taken === id)) {
      throw new Refusal('INVALID_ARGUMENT', this.dialect.messages.electionIdTaken);
    }
    this.ids.set(controller, id);
    if (!this.elect()) this.notify(controller);
  }

  leave(controller: Controller): void {
    if (this.ids.delete(controller)) this.elect();
  }

  /** Whether the primary changed, in which case all have been told. */
  private elect(): boolean {
    if (this.dialect.promotesBackups) this.highest = 0n;
    for (const id of this.ids.values()) if (id > this.highest) this.highest = id;
    const [primary] = [...this.ids].find(([, id]) => id === this.highest) ?? [];
    if (primary === this.primary) return false;
    this.primary = primary;
    for (const controller of this.ids.keys()) this.notify(controller);
    return true;
  }

  private notify(controller: Controller): void {
    const code =
      controller === this.primary ? status.OK : this.primary ? status.ALREADY_EXISTS : status.NOT_FOUND;
    const electionId = { high: this.highest >> 64n, low: BigInt.asUintN(64, this.highest) };
    const outcome = { code, message: code === status.OK ? 'Is primary' : 'Is backup', details: [] };
    controller.send({ arbitration: { deviceId: this.deviceId, electionId, status: outcome } });
  }
}
