import type { RefCallback } from 'preact';
import { useCallback, useRef, useState } from 'preact/hooks';

/** The width of the element that is given the ref; 0 until it is laid out. */
export function useWidth(): [RefCallback<HTMLElement>, number] {
  const [width, setWidth] = useState(0);
  const observer = useRef<ResizeObserver>();
  const ref = useCallback((element: HTMLElement | null) => {
    observer.current ??= new ResizeObserver(([entry]) => setWidth(Math.floor(entry.contentRect.width)));
    observer.current.disconnect();
    if (element) observer.current.observe(element);
  }, []);
  return [ref, width];
}
