import type { JSX } from 'preact';
import type { StatusAnswer } from '../../api/types.js';
import { hasEnded } from '../data/frame.js';
import { Health } from './health.js';

export function Waiting({ status }: { status: StatusAnswer }): JSX.Element {
  const ended = hasEnded(status);
  return (
    <div class="welcome">
      <h2>{ended ? 'The input had no packets' : 'Waiting for the first epoch'}</h2>
      {!ended && (
        <p class="quiet">The page fills in when it ends. Without --epoch, a whole file is one epoch.</p>
      )}
      <Health status={status} />
    </div>
  );
}
