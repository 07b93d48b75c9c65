import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { View } from '../data/view.js';
import { describeInterval, type Interval } from '../format.js';
import { MARGINS } from './chart.js';
import { snap, type Step } from './steps.js';

interface Props {
  readonly view: View;
  readonly steps: readonly Step[];
  readonly gaps: readonly Interval[];
  readonly alerts: readonly Interval[];
  /** What to say about the step under the pointer. */
  tooltip(step: Step): JSX.Element;
}

/** The selection after an arrow key: moved by a step, or with Shift stretched by one. */
function stepped(
  steps: readonly Step[],
  selection: Interval | undefined,
  event: KeyboardEvent,
): Interval | undefined {
  if (!selection) return steps.at(-1);
  const next =
    event.key === 'ArrowLeft'
      ? steps.findLast((step) => step.from < selection.from)
      : steps.find((step) => step.to > selection.to);
  if (!next || !event.shiftKey) return next;
  return { from: Math.min(next.from, selection.from), to: Math.max(next.to, selection.to) };
}

/** Lies over the plot: marks gaps, alerts and the selection, and takes the pointer and the keyboard. */
export function Overlay({ view, steps, gaps, alerts, tooltip }: Props): JSX.Element {
  const { axis, selection } = view.frame;
  // The pointer is kept as a part of the width, since a live axis slides under it.
  const [pointer, setPointer] = useState<number>();
  const [anchor, setAnchor] = useState<number>();
  const timeAt = (part: number): number => axis.from + part * (axis.to - axis.from);
  const partAt = (time: number): number =>
    Math.min(1, Math.max(0, (time - axis.from) / (axis.to - axis.from)));
  const partOf = (event: JSX.TargetedPointerEvent<HTMLElement>): number => {
    const { left, width } = event.currentTarget.getBoundingClientRect();
    return Math.min(1, Math.max(0, (event.clientX - left) / width));
  };
  const between = (a: number, b: number): Interval => ({ from: Math.min(a, b), to: Math.max(a, b) });
  const mark = (style: string, { from, to }: Interval): JSX.Element | false =>
    to > axis.from &&
    from < axis.to && (
      <div class={style} style={{ left: `${100 * partAt(from)}%`, right: `${100 - 100 * partAt(to)}%` }} />
    );

  const time = pointer === undefined ? undefined : timeAt(pointer);
  const dragged = anchor !== undefined && time !== undefined ? between(anchor, time) : undefined;
  const hovered = time === undefined ? undefined : steps.find((step) => step.from <= time && time < step.to);
  const shown = dragged ?? selection;
  const letGo = (): void => {
    setAnchor(undefined);
    setPointer(undefined);
  };
  return (
    <div
      class="overlay"
      style={MARGINS}
      tabIndex={0}
      role="application"
      aria-label={`Period: ${selection ? describeInterval(selection) : 'none'}. Arrow keys choose one, Shift extends it, Escape drops it.`}
      onPointerDown={(event) => {
        if (event.button !== 0) return;
        event.currentTarget.setPointerCapture(event.pointerId);
        setAnchor(timeAt(partOf(event)));
      }}
      onPointerMove={(event) => setPointer(partOf(event))}
      onPointerUp={(event) => {
        const period = anchor === undefined ? undefined : snap(steps, between(anchor, timeAt(partOf(event))));
        letGo();
        if (period) view.select(period);
      }}
      onPointerLeave={letGo}
      onPointerCancel={letGo}
      onKeyDown={(event) => {
        if (event.key === 'Escape') view.choose(view.frame.unselected);
        if (event.altKey || (event.key !== 'ArrowLeft' && event.key !== 'ArrowRight')) return;
        event.preventDefault();
        const period = stepped(steps, selection, event);
        if (period) view.select(period);
      }}
    >
      {gaps.map((gap) => mark('gap', gap))}
      {alerts.map((alert) => mark('alerted', alert))}
      {shown && mark('veil', { from: -Infinity, to: shown.from })}
      {shown && mark('veil', { from: shown.to, to: Infinity })}
      {shown && mark('selection', shown)}
      {hovered && !dragged && mark('hovered', hovered)}
      {hovered && !dragged && pointer !== undefined && (
        <div
          class="tooltip"
          style={pointer > 0.5 ? { right: `${100 - 100 * pointer}%` } : { left: `${100 * pointer}%` }}
        >
          {tooltip(hovered)}
        </div>
      )}
    </div>
  );
}
