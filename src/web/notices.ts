/** A box of notes. */
import { html } from '../report/html.js';
import type { Html } from '../report/html.js';
import { listOfNotes } from '../report/sections/certainty.js';
import type { Note } from '../notes.js';

export const noticeOf = (notes: Note[]): Html | false =>
  notes.length > 0 && html`<div class="notice">${listOfNotes(notes, true)}</div>`;
