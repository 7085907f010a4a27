/** Downloads from a live report: any file, and each figure as SVG. */
import { fileOfFigure } from '../figures.js';

export function offer(name: string, content: Blob): void {
  const link = Object.assign(document.createElement('a'), {
    href: URL.createObjectURL(content),
    download: name,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Gives a button to each figure within `root` that has none. */
export function offerFigures(root: Element): void {
  for (const figure of root.querySelectorAll('figure:not(:has(> .save))')) {
    const onclick = (): void => {
      const [name, svg] = fileOfFigure(figure, figure.clientWidth);
      offer(`${name}.svg`, new Blob([svg], { type: 'image/svg+xml' }));
    };
    figure.append(
      Object.assign(document.createElement('button'), {
        type: 'button',
        className: 'save',
        textContent: 'Save as SVG',
        onclick,
      }),
    );
  }
}
