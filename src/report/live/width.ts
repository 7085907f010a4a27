/** Draws now, and again whenever the element's width has changed. */
export function watchWidth(element: Element, draw: () => void): void {
  let width = element.clientWidth;
  draw();
  // Drawing within the observer's callback would set it off again.
  new ResizeObserver(() =>
    requestAnimationFrame(() => {
      if (element.clientWidth === 0 || element.clientWidth === width) return;
      width = element.clientWidth;
      draw();
    }),
  ).observe(element);
}
