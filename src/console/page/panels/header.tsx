import type { JSX } from 'preact';
import type { StatusAnswer } from '../../api/types.js';
import { hasEnded } from '../data/frame.js';
import type { View } from '../data/view.js';
import { intervalOf } from '../format.js';
import logo from '../logo.svg';
import { ThemeButton } from '../parts/theme.js';

interface Props {
  readonly status?: StatusAnswer;
  readonly view?: View;
  readonly unreachable: boolean;
}

/** A tone and a few words on all the sources together. */
function summarise({ status, view, unreachable }: Props): [string, string] | undefined {
  if (unreachable) return ['bad', 'Reconnecting'];
  if (!status || status.sources.length === 0) return undefined;
  const { sources } = status;
  const reporting = sources.filter((source) => source.state === 'reporting').length;
  if (hasEnded(status))
    return ['plain', `ended · ${sources.length === 1 ? sources[0].name.split('/').at(-1) : 'all inputs'}`];
  const tone =
    reporting === 0 ? 'bad' : reporting < sources.length || view?.frame.overdueMs ? 'warn' : 'good';
  if (sources.length === 1) return [tone, `${sources[0].state} · ${sources[0].name}`];
  return [tone, `${reporting} of ${sources.length} reporting`];
}

function PauseButton({ view }: { view: View }): JSX.Element | null {
  const { frame, status } = view;
  if (frame.mode === 'ended' || !status.newest) return null;
  const newest = intervalOf(status.newest);
  const live = frame.mode === 'live';
  const pause = (): void =>
    view.select({ from: newest.to - (frame.sumMs ?? newest.to - newest.from), to: newest.to });
  return (
    <button class={live ? '' : 'primary'} onClick={live ? pause : () => view.choose(frame.unselected)}>
      <svg viewBox="0 0 12 12" width="11" height="11" fill="currentColor" aria-hidden="true">
        <path d={live ? 'M2 1h3v10H2zM7 1h3v10H7z' : 'M2 1l9 5-9 5z'} />
      </svg>
      {live ? 'Pause' : 'Go live'}
    </button>
  );
}

export function Header(props: Props): JSX.Element {
  const [tone, words] = summarise(props) ?? [];
  return (
    <header class="top">
      <h1>
        <a href=".">
          <img src={logo} alt="" width="22" height="22" />
          rhhh
        </a>
      </h1>
      <span class="tagline">Hierarchical heavy hitters</span>
      {words && (
        <span class={`state ${tone}`} role="status">
          {words}
        </span>
      )}
      {props.view && <PauseButton view={props.view} />}
      <ThemeButton />
    </header>
  );
}
