import { useRef } from 'preact/hooks';

/** The greatest value since `subject` last changed. A live picture that only grows does not shake the page. */
export function useHighWater(value: number, subject: string): number {
  const mark = useRef({ value, subject });
  if (mark.current.subject !== subject || value > mark.current.value) mark.current = { value, subject };
  return mark.current.value;
}
