import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { parseNetwork } from '../../../hierarchy/address.js';
import { DIMENSIONS, type Dimension } from '../../../hierarchy/dimensions.js';
import { formatInteger, formatShare } from '../../../report/human.js';
import type { Hitter } from '../../../report/report.js';
import type { ReportAnswer } from '../../api/types.js';
import type { Colours } from '../colours.js';
import type { View } from '../data/view.js';
import {
  describeInterval,
  dimensionsOf,
  focusOn,
  idOf,
  intervalOf,
  nameOf,
  rateWriter,
  TITLES,
} from '../format.js';
import { Notice, Sentences } from '../parts/notice.js';
import { Empty, Panel } from '../parts/panel.js';
import { PrefixLabel, Swatch } from '../parts/prefix-label.js';
import { ExportButtons } from './export-buttons.js';

const MAX_ROWS = 500;
const OWN_SHARE_HINT = 'Traffic under the prefix that none of its listed descendants explains';

type Column = Dimension | 'conditioned' | 'count' | 'low';

interface Props {
  readonly view: View;
  readonly report: ReportAnswer;
  readonly colours: Colours;
}

/** Addresses sort as numbers, and a prefix comes before those inside it. */
function sortKey(text: string = ''): string {
  const network = parseNetwork(text);
  return network ? [network.family, ...Uint32Array.from(network.words), network.length].join(' ') : text;
}

const collator = new Intl.Collator('en', { numeric: true });

function compare(a: Hitter, b: Hitter, column: Column): number {
  const [first, second] = [a[column], b[column]];
  if (typeof first === 'number' || typeof second === 'number') return Number(first) - Number(second);
  return collator.compare(sortKey(first), sortKey(second));
}

function Row({ view, report, colours, hitter }: Props & { hitter: Hitter }): JSX.Element {
  const by = dimensionsOf(report.by);
  const { count, low, high, conditioned } = hitter;
  const rate = rateWriter(report, report.unit);
  const total = report.focus?.count ?? report.total;
  const colour = colours.get(idOf(hitter));
  const width = (part: number): string => `${Math.min(100, (100 * part) / total)}%`;
  return (
    <tr onClick={() => getSelection()?.type !== 'Range' && view.setFocus(focusOn(hitter, by))}>
      {by.map((dimension, at) => (
        <td key={dimension}>
          {/* Its click reaches the row. One stop for each row is enough for the keyboard. */}
          <button class="link cell" tabIndex={at === 0 ? 0 : -1}>
            {at === 0 && <Swatch colour={colour} />}
            <PrefixLabel text={hitter[dimension] ?? '*'} name={nameOf(hitter, dimension)} />
          </button>
        </td>
      ))}
      <td class="number">
        <span class="share">
          <span
            class="bar wide"
            style={{ color: colour }}
            title={`${formatShare(count, total)} with its descendants`}
          >
            <i style={{ width: width(count) }} />
            <i style={{ width: width(conditioned) }} />
          </span>
          <span>{formatShare(conditioned, total)}</span>
        </span>
      </td>
      <td class="number" title={`${formatInteger(count)} ${report.unit}`}>
        {rate(count)}
      </td>
      <td class="number quiet wide" title={`${formatInteger(low)} to ${formatInteger(high)} ${report.unit}`}>
        {low === high ? 'exact' : `${rate(low)} – ${rate(high)}`}
      </td>
    </tr>
  );
}

export function HitterTable(props: Props): JSX.Element {
  const { report } = props;
  const [sort, setSort] = useState<{ column: Column; sign: number }>({ column: 'conditioned', sign: -1 });
  const heading = (column: Column, title: string, style?: string, hint?: string): JSX.Element => {
    const sorted = sort.column === column;
    const sign = sorted ? -sort.sign : DIMENSIONS.includes(column as Dimension) ? 1 : -1;
    return (
      <th
        key={column}
        class={style}
        aria-sort={sorted ? (sort.sign > 0 ? 'ascending' : 'descending') : undefined}
      >
        <button class="link" title={hint} onClick={() => setSort({ column, sign })}>
          {title}
        </button>
      </th>
    );
  };
  const rows = report.hitters.toSorted((a, b) => sort.sign * compare(a, b, sort.column)).slice(0, MAX_ROWS);
  const period = intervalOf(report);
  return (
    <Panel
      title="Hitters"
      hint={period.to > 0 ? describeInterval(period) : undefined}
      actions={<ExportButtons report={report} />}
    >
      {rows.length === 0 ? (
        <Empty>{emptyReason(report)}</Empty>
      ) : (
        <div class="scroll tall">
          <table class="hitters">
            <thead>
              <tr>
                {dimensionsOf(report.by).map((dimension) => heading(dimension, TITLES[dimension]))}
                {heading('conditioned', 'Own share', 'number', OWN_SHARE_HINT)}
                {heading(
                  'count',
                  period.to > period.from ? 'Rate' : 'Count',
                  'number',
                  'All traffic under the prefix',
                )}
                {heading('low', 'Interval', 'number wide', 'Where the true figure lies')}
              </tr>
            </thead>
            <tbody>
              {rows.map((hitter) => (
                <Row key={hitter.src + idOf(hitter)} {...props} hitter={hitter} />
              ))}
            </tbody>
          </table>
        </div>
      )}
      {report.hitters.length > MAX_ROWS && (
        <Notice tone="plain" title={`${MAX_ROWS} of ${report.hitters.length} rows`}>
          The exports have them all.
        </Notice>
      )}
      {!report.confident && (
        <Notice tone="plain" title="Not confident">
          {report.advice.join(' ')} {props.view.frame.hasTimeline && 'A longer period also has more samples.'}
        </Notice>
      )}
      {report.notes.length > 0 && (
        <Notice tone="plain" title="Note">
          <Sentences all={report.notes} />
        </Notice>
      )}
    </Panel>
  );
}

function emptyReason({ complete, total, focus }: ReportAnswer): string {
  if (!complete && total === 0) return 'The counts of this period were lost.';
  if (total === 0) return 'There was no traffic to count.';
  if (focus?.count === 0) return 'The focus has no traffic, or too little for the summary to list.';
  return 'No prefix reaches the threshold.';
}
