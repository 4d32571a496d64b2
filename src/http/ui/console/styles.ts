import { EDITABLE_TYPES } from '../../../dns/record-types.js';
import { formatType } from '../../../dns/record.js';
import { markup } from '../../../views/markup.js';
import { STYLESHEET } from '../../../views/stylesheet.js';

const FRAME = markup`
header { gap: 0 1.5rem; }
.brand { flex: none; }
nav a, nav button { white-space: nowrap; }
nav button { background: none; }
nav button:hover { background: var(--sunk); color: var(--text); }
.sections { margin-right: auto; }
.own { min-width: 0; }
.own a { max-width: 14rem; overflow: hidden; text-overflow: ellipsis; }
.back { color: inherit; text-decoration: none; }
.back::before { content: '‹ ' / ''; }
.back:hover { color: var(--accent); }
.heading > .button { margin-left: auto; }
.tabs { gap: 1.5rem; margin-top: -0.25rem; border-bottom: 1px solid var(--rule); }
.tabs a { margin-bottom: -1px; padding: 0.5rem 0; border-bottom: 2px solid transparent; border-radius: 0; }
.tabs a:hover, .tabs [aria-current] { background: none; }
.tabs [aria-current] { border-color: var(--accent); }
.entrance button { flex: 1; }
main:has(.entrance) { padding-top: 10vh; }
main:has(.entrance) > * { width: min(24rem, 100%); justify-self: center; }
.message { display: block; white-space: pre-line; }
.message + .message { margin-top: 0.3rem; }
.task { display: flex; flex-wrap: wrap; gap: 0.6rem 1.5rem; justify-content: space-between; align-items: center; }
.task > :first-child { flex: 1 1 16rem; }
.task + .task { padding-top: 0.85rem; border-top: 1px solid var(--rule); }
.task h3 { font-size: inherit; }
.card > ul { display: grid; gap: 0.3rem; padding-left: 1.2rem; }
.values { display: grid; grid-template-columns: minmax(0, 1fr); gap: 0.4rem; }
.copyable { display: grid; grid-template-columns: minmax(0, 1fr) auto; gap: 0.4rem; align-items: start; }
.copyable button { width: 4.75rem; height: 2.25rem; padding: 0; font-size: 0.8125rem; }
.recipe { margin-top: 0; padding-top: 0; border-top: 0; }`;

// Without a script, a part of a form can follow a choice only by a rule for each.
const CHOICES = [...EDITABLE_TYPES.map(formatType), 'editor'].map(
  (choice) =>
    markup`form:has([value="${choice}"]:checked) [data-for~="${choice}"] { display: block; }`,
);

const FORMS = markup`
.stack { display: grid; grid-template-columns: minmax(0, 1fr); gap: 1.1rem; }
.row { display: flex; flex-wrap: wrap; gap: 1.1rem 0.75rem; }
.row > * { flex: 1 1 7.5rem; min-width: 0; }
.row > :first-child { flex: 3 1 16rem; }
.field { display: grid; grid-template-columns: minmax(0, 1fr); gap: 0.3rem; align-content: start; }
.field label { font-size: 0.875rem; font-weight: 580; }
.field:has(> [type=checkbox]) { grid-template-columns: auto minmax(0, 1fr); gap: 0.1rem 0.6rem; }
.field:has(> [type=checkbox]) > :not(input) { grid-column: 2; }
.field [type=checkbox] { grid-area: 1 / 1; width: 1.15rem; height: 1.15rem; margin: 0.1rem 0 0; accent-color: var(--accent); }
.field [type=file] { height: auto; padding: 0; border: 0; border-radius: 0; color: var(--quiet); }
textarea {
  width: 100%; padding: 0.55rem 0.7rem; border: 1px solid var(--edge); border-radius: 0.5rem; resize: vertical;
  background: var(--card); color: inherit; font: 0.875rem/1.6 ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace;
}
#text { white-space: pre; overflow-wrap: normal; }
[aria-invalid] { border-color: var(--red); box-shadow: 0 0 0 1px var(--red); outline-color: var(--red); outline-offset: 0; }
.wrong { color: var(--red); font-size: 0.875rem; font-weight: 550; }
.hint code { color: var(--text); }
.buttons { display: flex; flex-wrap: wrap; gap: 0.6rem; }
.button {
  display: inline-flex; align-items: center; height: 2.5rem; padding: 0 1.1rem; border: 1px solid transparent; border-radius: 0.5rem;
  background: var(--accent); color: var(--on-accent); font-weight: 580; text-decoration: none; white-space: nowrap;
}
.button:hover, .buttons button:hover { filter: brightness(1.12); }
.secondary, .fields button, ::file-selector-button { border: 1px solid var(--edge); background: var(--card); color: var(--text); }
::file-selector-button { height: 2.5rem; margin-right: 0.75rem; padding: 0 1.1rem; border-radius: 0.5rem; font: inherit; font-weight: 580; cursor: pointer; }
:is(.button, button).secondary:hover, .fields button:hover { background: var(--sunk); filter: none; }
.danger { background: var(--red); }
.secondary.danger { background: var(--card); color: var(--red); }
@supports selector(:has(a)) { form:has(select) [data-for] { display: none; } }
${CHOICES}`;

const TABLES = markup`
.card > table:first-child { margin-top: calc(-1 * var(--pad)); }
.card > table:first-child thead tr { border-top: 0; }
.card:has(> table) { overflow: clip; }
.card > table:last-child { margin-bottom: calc(-1 * var(--pad)); }
.actions { display: flex; gap: 1rem; white-space: nowrap; }
.listing :is(th, td) { vertical-align: baseline; }
.action { display: inline-block; min-height: 1.5rem; line-height: 1.5rem; font-weight: 550; }
.listing td:nth-child(2), .listing td:nth-child(3) { white-space: nowrap; }
.listing td:nth-child(3) { color: var(--quiet); }
.diff tbody tr { background: color-mix(in srgb, var(--fill, var(--tone)) 7%, var(--card)); }
.diff tbody tr:has(.fine) { --tone: var(--green); }
.diff tbody tr:has(.fault) { --tone: var(--red); }
.diff tbody th span { color: var(--tone); white-space: nowrap; }
.diff td:is(:nth-child(3), :nth-child(4)) { white-space: nowrap; }
.diff td:nth-child(2) { font-weight: 580; }
.unit { color: var(--quiet); }
@media not (max-width: 46rem) {
  .search { flex-basis: 44rem; }
  .search label { flex-basis: 8rem; }
  .listing tbody th, .waiting tbody th, .diff td:nth-child(2) { width: 27%; }
  .listing td:nth-child(4) { width: 50%; }
  :is(.records, .waiting) td:nth-child(2), .records td:nth-child(3) { width: 12%; }
  .diff tbody th, .diff td:is(:nth-child(3), :nth-child(4)) { width: 9%; }
  .zones td { width: 16%; }
  :is(.listing, .accounts) td:last-child { width: 1%; }
  .unit { display: none; }
}`;

const PHONE = markup`
@media (max-width: 62rem) {
  :is(.listing, .diff, .waiting) .suffix { display: none; }
}
@media (max-width: 46rem) {
  header { flex-wrap: wrap; gap: 0 0.5rem; padding-block: 0.5rem; }
  .sections { order: 1; width: 100%; margin-top: 0.25rem; }
  .sections a { flex: 1; text-align: center; }
  .own { flex: 1 1 0; justify-content: end; margin-right: -0.8rem; }
  .tabs { gap: 0; justify-content: space-between; }
  main:has(.entrance) { padding-top: 2rem; }
  textarea { font-size: 1rem; }
  #text { font-size: 0.8125rem; }
  .button { height: 2.75rem; }
  .heading > .button { margin-left: 0; }
  .heading:has(> .button) { justify-content: space-between; row-gap: 0.4rem; }
  .card > table:first-child tbody tr:first-child { border-top: 0; }
  .listing tbody tr { grid-template-columns: minmax(0, 1fr) auto auto; }
  .listing td:nth-child(n + 4), .accounts td:nth-child(n + 3), .waiting td:last-child, .diff td:nth-child(5) { grid-column: 1 / -1; }
  .actions { gap: 1.5rem; }
  .search button { flex-grow: 1; }
  .copyable:has(pre) { grid-template-columns: minmax(0, 1fr); }
  .task > :first-child { flex-basis: 8rem; }
  .task { column-gap: 0.75rem; }
  .pair dl > div { grid-template-columns: 1fr 1fr; }
  .zones tbody tr { grid-template-columns: auto minmax(0, 1fr) auto; }
  .zones tbody th { grid-column: 1 / 3; font-size: 1rem; }
  .zones td:nth-child(4) { grid-area: 1 / 3; }
  .diff tbody tr { grid-template-columns: auto minmax(0, 1fr) auto auto; }
}`;

/** The styles of the other pages, and what forms and menus need beyond them. */
export const STYLES = markup`${[STYLESHEET, FRAME, FORMS, TABLES, PHONE]}`;
