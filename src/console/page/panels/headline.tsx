import type { ComponentChildren, JSX } from 'preact';
import { isSide, type Side } from '../../../hierarchy/dimensions.js';
import { amountOf, formatShare } from '../../../report/human.js';
import type { Hitter } from '../../../report/report.js';
import type { ReportAnswer, TimelineAnswer } from '../../api/types.js';
import { burstOf } from '../data/onset.js';
import { useAnswer } from '../data/use-answer.js';
import type { View } from '../data/view.js';
import { day, elapsed, intervalOf, isAny, nameOf, rateWriter, wholeClock } from '../format.js';
import { PrefixLabel } from '../parts/prefix-label.js';

interface Props {
  readonly view: View;
  readonly report: ReportAnswer;
}

/** The prefix that stands out on one side. */
interface Top {
  readonly side: Side;
  readonly hitter: Hitter;
}

function Card(props: {
  title: string;
  detail?: ComponentChildren;
  children?: ComponentChildren;
}): JSX.Element {
  return (
    <div class="card">
      <dt>{props.title}</dt>
      <dd class="figure">{props.children ?? <span class="any">–</span>}</dd>
      <dd class="detail">{props.detail}</dd>
    </div>
  );
}

function PrefixButton({ view, side, hitter }: Top & { view: View }): JSX.Element {
  return (
    <button class="link" onClick={() => view.choose({ [side]: hitter[side] })}>
      <PrefixLabel text={hitter[side]} />
    </button>
  );
}

function named({ side, hitter }: Top, words: string): JSX.Element {
  const name = nameOf(hitter, side);
  return (
    <>
      {name && <bdi class="name">{name}</bdi>}
      <span>{words}</span>
    </>
  );
}

function TrafficCard({ report }: Pick<Props, 'report'>): JSX.Element {
  const { focus, total, unit } = report;
  const { from, to } = intervalOf(report);
  if (total === 0 && !report.complete) return <Card title="Traffic" detail="unknown: the counts were lost" />;
  const amount = amountOf(total, unit) + (to > from ? ` in ${elapsed(to - from)}` : '');
  return (
    <Card
      title={focus ? 'Traffic in focus' : 'Traffic'}
      detail={focus ? `${formatShare(focus.count, total)} of all traffic` : amount}
    >
      {rateWriter(report, unit)(focus?.count ?? total)}
    </Card>
  );
}

function FromCard({ view, top }: { view: View; top?: Top }): JSX.Element {
  const url = top && view.periodUrl('report', { by: 'src', dst: top.hitter.dst });
  const sources = useAnswer<ReportAnswer>(url, view.periodVersion).data;
  const [hitter] = sources?.hitters ?? [];
  if (!sources?.focus || sources.focus.dst !== top?.hitter.dst) return <Card title="From" />;
  const all = sources.focus.count;
  if (!hitter || isAny(hitter.src)) {
    const heaviest = sources.hitters.find(({ src }) => !isAny(src));
    const words = heaviest
      ? `led by ${heaviest.src} with ${formatShare(heaviest.count, all)}`
      : 'no prefix stands out';
    return (
      <Card title="From" detail={words}>
        Many sources
      </Card>
    );
  }
  const others = sources.hitters.filter(({ src }) => !isAny(src)).length - 1;
  const words = `${formatShare(hitter.count, all)} of it${others > 0 ? `, and ${others} more` : ''}`;
  return (
    <Card title="From" detail={named({ side: 'src', hitter }, words)}>
      <PrefixButton view={view} side="src" hitter={hitter} />
    </Card>
  );
}

function SinceCard({ view, report, top }: Props & { top?: Top }): JSX.Element {
  const { hasTimeline } = view.frame;
  const url =
    top && hasTimeline ? view.timelineUrl({ [top.side]: top.hitter[top.side], bands: 0 }) : undefined;
  const past = useAnswer<TimelineAnswer>(url, view.axisVersion);
  const period = intervalOf(report);
  if (!hasTimeline) {
    if (period.to === 0) return <Card title="When" detail="the input has no times" />;
    return (
      <Card title="When" detail={`${day(period.from)} UTC, for ${elapsed(period.to - period.from)}`}>
        {wholeClock(period.from)}
      </Card>
    );
  }
  const burst = past.data && past.url === url ? burstOf(past.data.points, period) : undefined;
  if (!burst) return <Card title="Since" />;
  const length = elapsed(burst.to - burst.from);
  if (burst.fell && burst.to < period.to) {
    return (
      <Card title="Peak began" detail={`UTC, and lasted ${length}`}>
        {wholeClock(burst.from)}
      </Card>
    );
  }
  return (
    <Card
      title="Since"
      detail={burst.rose ? `UTC, at this level for ${length}` : `at this level for ${length} or more`}
    >
      {burst.rose ? wholeClock(burst.from) : 'Steady'}
    </Card>
  );
}

/** The narrowest of the heaviest: a host with 10% is more news than a /8 with 12%. */
function standoutOf(hitters: readonly Hitter[], side: Side): Hitter | undefined {
  const narrow = hitters.filter((hitter) => !isAny(hitter[side]));
  const narrowness = (hitter: Hitter): number =>
    Number(hitter[side].split('/')[1]) / (hitter[side].includes(':') ? 2 : 1);
  return narrow
    .filter(({ conditioned }) => conditioned >= narrow[0].conditioned / 2)
    .sort((a, b) => narrowness(b) - narrowness(a))[0];
}

/** Who is being hit, from where, and since when. */
export function Headline({ view, report }: Props): JSX.Element {
  const sides = view.counted.filter(isSide);
  const side = sides.at(-1);
  const { data } = useAnswer<ReportAnswer>(
    side && view.periodUrl('report', { by: side }),
    view.periodVersion,
  );
  const hitter = side && data && standoutOf(data.hitters, side);
  const top = side && hitter && { side, hitter };
  const detail =
    top && data
      ? named(
          top,
          `${rateWriter(data, data.unit)(top.hitter.count)}, ${formatShare(top.hitter.count, data.total)}`,
        )
      : data?.complete && 'no prefix reaches the threshold';
  return (
    <dl class="headline">
      <TrafficCard report={report} />
      {side && (
        <Card title={side === 'dst' ? 'Top destination' : 'Top source'} detail={detail}>
          {top && <PrefixButton view={view} {...top} />}
        </Card>
      )}
      {sides.length === 2 && <FromCard view={view} top={top} />}
      <SinceCard view={view} report={report} top={top} />
    </dl>
  );
}
