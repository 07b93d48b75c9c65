import type { JSX } from 'preact';
import type { ReportAnswer } from '../../api/types.js';
import type { View } from '../data/view.js';
import { elapsed } from '../format.js';
import { Notice, Sentences } from '../parts/notice.js';

interface Props {
  readonly view: View;
  readonly report?: ReportAnswer;
  readonly refusal?: string;
}

/** What must be known before the figures are believed. */
export function Notices({ view: { frame, status }, report, refusal }: Props): JSX.Element {
  return (
    <>
      {refusal && (
        <Notice tone="bad" title="Nothing to show">
          {refusal} <a href=".">Reset the view</a>
        </Notice>
      )}
      {frame.overdueMs > 0 && (
        <Notice tone="warn" title={`No epoch for ${elapsed(frame.overdueMs)}`}>
          Traffic since then is unknown, not zero. {status.sources.find(({ detail }) => detail)?.detail}
        </Notice>
      )}
      {report && !report.complete && (
        <Notice tone="warn" title="Incomplete">
          <Sentences all={report.faults} />
        </Notice>
      )}
      {status.history.trouble && (
        <Notice tone="warn" title="History">
          {status.history.trouble}
        </Notice>
      )}
    </>
  );
}
