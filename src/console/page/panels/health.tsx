import type { JSX } from 'preact';
import { formatInteger } from '../../../report/human.js';
import type { SourceStatus } from '../../../report/source-status.js';
import type { ReportAnswer, StatusAnswer } from '../../api/types.js';
import { elapsed } from '../format.js';
import { Panel } from '../parts/panel.js';

const TONES: Record<SourceStatus['state'], string> = {
  lost: 'bad',
  connecting: 'warn',
  backup: 'warn',
  reporting: 'good',
  ended: 'plain',
};

/** Those in trouble come first. */
function Sources({ sources }: Pick<StatusAnswer, 'sources'>): JSX.Element {
  const rank = ({ state }: SourceStatus): number => Object.keys(TONES).indexOf(state);
  return (
    <div class="scroll">
      <table>
        <thead>
          <tr>
            <th>Input</th>
            <th>State</th>
            <th class="number" title="How long the last bank took to read and clear">
              Time to read
            </th>
            <th class="number" title="Messages that came after their epoch had closed">
              Late
            </th>
          </tr>
        </thead>
        <tbody>
          {sources
            .toSorted((a, b) => rank(a) - rank(b))
            .map(({ name, state, detail, readMs, late }) => (
              <tr key={name}>
                <td class="wrap">
                  {name}
                  {detail && <div class="quiet">{detail}</div>}
                </td>
                <td>
                  <span class={`state ${TONES[state]}`}>{state}</span>
                </td>
                <td class="number">{readMs === undefined ? '–' : `${formatInteger(readMs)} ms`}</td>
                <td class="number">{late === undefined ? '–' : formatInteger(late)}</td>
              </tr>
            ))}
        </tbody>
      </table>
    </div>
  );
}

export function Health({ status, report }: { status: StatusAnswer; report?: ReportAnswer }): JSX.Element {
  const { epochs, history, sources } = status;
  const stored = history.start && history.end && Date.parse(history.end) - Date.parse(history.start);
  const facts = {
    Epochs: formatInteger(epochs.total),
    Incomplete: formatInteger(epochs.incomplete),
    'Not confident': formatInteger(epochs.unconfident),
    History: stored ? elapsed(stored) : 'empty',
    Algorithm: report?.algorithm ?? '–',
  };
  return (
    <Panel title="Health">
      <dl class="facts-row">
        {Object.entries(facts).map(([title, value]) => (
          <div key={title}>
            <dt>{title}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
      {sources.length > 0 && <Sources sources={sources} />}
    </Panel>
  );
}
