import type { Html } from '../report/html.js';

export function element<Kind extends HTMLElement>(id: string, Type: new () => Kind): Kind {
  const found = document.getElementById(id);
  if (!(found instanceof Type)) throw new Error(`The page has no #${id}.`);
  return found;
}

export const part = (id: string): HTMLElement => element(id, HTMLElement);

export function fill(target: Element, content: Html): void {
  target.innerHTML = content.markup;
}
