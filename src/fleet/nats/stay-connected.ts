import { setTimeout as sleep } from 'node:timers/promises';
import type { BrokerAddress } from './broker-address.js';
import { BrokerAway } from './broker-errors.js';
import { Broker } from './broker.js';

export type FleetLog = Record<'debug' | 'info' | 'warn' | 'error', (message: string) => void>;

export interface Connecting {
  readonly address: BrokerAddress;
  readonly name: string;
  readonly log: FleetLog;
  readonly signal: AbortSignal;
  /** Told of each attempt that fails. */
  readonly onAway: (reason: string) => void;
}

/** Well inside a deadline, so that after a broker's restart the children are back before their parent gives up. */
const RETRY_MS = 400;

/** Runs `work` on a connection, and on a new one whenever the broker has been away, until `work` returns. */
export async function stayConnected(
  { address, name, log, signal, onAway }: Connecting,
  work: (broker: Broker) => Promise<void>,
): Promise<void> {
  for (let away = false; !signal.aborted;) {
    let broker: Broker | undefined;
    try {
      broker = await Broker.open(address, name);
      if (away) log.info(`Connected to NATS at ${address.label}.`);
      away = false;
      return await work(broker);
    } catch (error) {
      if (!(error instanceof BrokerAway)) throw error;
      if (signal.aborted) return;
      if (!away) log.warn(`${error.message} Trying again.`);
      away = true;
      onAway(error.message);
    } finally {
      await broker?.close();
    }
    await sleep(RETRY_MS * (0.5 + Math.random()), undefined, { signal }).catch(() => undefined);
  }
}
