import { EDITABLE_TYPES } from '../dns/record-text/definitions.js';
import { formatType } from '../dns/record.js';
import { markup } from './markup.js';

const COLOURS = markup`
:root {
  color-scheme: light dark;
  --page: #f5f6f9; --card: #fff; --sunk: #f3f5f8; --rule: #e1e5ec; --edge: #8791a1;
  --text: #171c26; --quiet: #5a6475; --accent: #2a53c9; --on-accent: #fff;
  --green: #11703f; --amber: #945200; --red: #b3261e; --violet: #6b3fc4;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0e1117; --card: #171b24; --sunk: #1e232e; --rule: #2a303d; --edge: #667085;
    --text: #e7eaf0; --quiet: #9ca6b7; --accent: #8fb0ff; --on-accent: #0e1117;
    --green: #5fd394; --amber: #f2b95c; --red: #ff9188; --violet: #c0a5ff;
  }
}
.fine, .active { --tone: var(--green); --fill: #22a862; }
.caution, .expiring { --tone: var(--amber); --fill: #eda10d; }
.fault, .odd, .overdue { --tone: var(--red); }
.plain, .cleared { --tone: var(--quiet); }
.static { --tone: var(--violet); }
.all { --tone: var(--accent); }
.notice, .badge, .tile { --tint: color-mix(in srgb, var(--fill, var(--tone)) 11%, var(--card)); }`;

const FRAME = markup`
* { box-sizing: border-box; }
body {
  margin: 0; background: var(--page); color: var(--text); overflow-wrap: anywhere;
  font: 0.9375rem/1.5 Inter, system-ui, sans-serif; -webkit-text-size-adjust: 100%;
}
header, main { padding-inline: max(1rem, 50% - 33rem); }
header {
  display: flex; gap: 0 1.5rem; justify-content: space-between; align-items: center; min-height: 3.5rem;
  background: var(--card); border-bottom: 1px solid var(--rule);
}
.brand { display: flex; flex: none; gap: 0.6rem; align-items: center; font-size: 1.05rem; font-weight: 650; }
.brand svg { width: 1.6rem; height: 1.6rem; }
nav { display: flex; gap: 0.25rem; }
nav a, nav button { height: auto; border: 0; padding: 0.45rem 0.8rem; border-radius: 0.5rem; background: none; color: var(--quiet); font-weight: 550; text-decoration: none; white-space: nowrap; }
nav :is(a, button):hover, nav [aria-current] { background: var(--sunk); color: var(--text); filter: none; }
.sections { margin-right: auto; }
.own { min-width: 0; }
.own a { max-width: 14rem; overflow: hidden; text-overflow: ellipsis; }
.tabs { gap: 1.5rem; margin-top: -0.25rem; border-bottom: 1px solid var(--rule); }
.tabs a { margin-bottom: -1px; padding: 0.5rem 0; border-bottom: 2px solid transparent; border-radius: 0; }
.tabs a:hover, .tabs [aria-current] { background: none; }
.tabs [aria-current] { border-color: var(--accent); }
main, .card, .stack, .field, .values, .recipe { display: grid; grid-template-columns: minmax(0, 1fr); align-content: start; }
main { gap: 1rem; padding-block: 1.75rem 3rem; }
main.narrow { padding-inline: max(1rem, 50% - 25rem); }
main:has(.entrance) { padding-top: 10vh; }
main:has(.entrance) > * { width: min(24rem, 100%); justify-self: center; }
h1, h2, h3, p, dl, dd, figure, pre, ul, ol { margin: 0; }
h1 { font-size: clamp(1.4rem, 5vw, 1.9rem); line-height: 1.2; letter-spacing: -0.02em; font-weight: 680; }
h2, h3 { font-size: 1.05rem; font-weight: 620; }
a { color: var(--accent); text-underline-offset: 0.2em; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
code, pre, textarea, .trace { font: 0.9em/1.6 ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace; }
.quiet, .hint, .empty { color: var(--quiet); font-weight: 400; }
.hint, .aside { font-size: 0.875rem; }
.line, .message { display: block; }
.ip { overflow-wrap: normal; }
.heading { display: flex; flex-wrap: wrap; gap: 0.2rem 0.9rem; align-items: center; margin-bottom: 0.25rem; }
.heading p { width: 100%; color: var(--quiet); font-weight: 550; }
.aside, .heading > .button { margin-left: auto; }
.back { color: inherit; text-decoration: none; }
.back::before { content: '‹ ' / ''; }
.back:hover { color: var(--accent); }
.card { --pad: 1.25rem; gap: 0.85rem; padding: var(--pad); background: var(--card); border: 1px solid var(--rule); border-radius: 0.75rem; }
.pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(22rem, 100%), 1fr)); gap: 1rem; }`;

// Without a script, showing a field for only some choices of a select takes one rule per choice.
const CHOICES = [...EDITABLE_TYPES.map(formatType), 'editor'].map(
  (choice) =>
    markup`form:has([value="${choice}"]:checked) [data-for~="${choice}"] { display: block; }`,
);

const FORMS = markup`
.stack { gap: 1.1rem; }
.fields { display: flex; flex-wrap: wrap; gap: 0.75rem; align-items: end; }
.fields .field { flex: 1 1 11rem; min-width: 0; }
.row { display: flex; flex-wrap: wrap; gap: 1.1rem 0.75rem; }
.row > * { flex: 1 1 7.5rem; min-width: 0; }
.row > :first-child { flex: 3 1 16rem; }
.field { gap: 0.3rem; }
label { font-size: 0.875rem; font-weight: 580; }
.fields label, figcaption { color: var(--quiet); font-size: 0.8125rem; font-weight: 550; }
input, select, button, .button, ::file-selector-button { height: 2.5rem; border-radius: 0.5rem; font: inherit; }
input, select, textarea { width: 100%; padding: 0 0.7rem; border: 1px solid var(--edge); background: var(--card); color: inherit; }
textarea { padding-block: 0.55rem; border-radius: 0.5rem; font-size: 0.875rem; resize: vertical; }
.field:has(> [type=checkbox]) { grid-template-columns: auto minmax(0, 1fr); gap: 0.1rem 0.6rem; }
.field:has(> [type=checkbox]) > :not(input) { grid-column: 2; }
.field [type=checkbox] { grid-area: 1 / 1; width: 1.15rem; height: 1.15rem; margin: 0.1rem 0 0; accent-color: var(--accent); }
.field [type=file] { height: auto; padding: 0; border: 0; border-radius: 0; color: var(--quiet); }
#text { white-space: pre; overflow-wrap: normal; }
[aria-invalid] { border-color: var(--red); box-shadow: 0 0 0 1px var(--red); outline-color: var(--red); outline-offset: 0; }
.wrong { color: var(--red); font-size: 0.875rem; font-weight: 550; }
.hint code { color: var(--text); }
select {
  appearance: none; padding-right: 1.9rem; text-overflow: ellipsis; background-repeat: no-repeat; background-size: 5px 5px;
  background-image: linear-gradient(45deg, transparent 50%, currentColor 50%), linear-gradient(135deg, currentColor 50%, transparent 50%);
  background-position: right 17px center, right 12px center;
}
@media (forced-colors: active) {
  select { appearance: auto; }
  .tile[aria-pressed=true] { border-width: 3px; }
}
::placeholder { color: var(--quiet); opacity: 0.85; }
.buttons { display: flex; flex-wrap: wrap; gap: 0.6rem; }
button, .button, ::file-selector-button {
  padding: 0 1.1rem; border: 1px solid transparent; background: var(--accent); color: var(--on-accent);
  font-weight: 580; cursor: pointer;
}
.button { display: inline-flex; align-items: center; text-decoration: none; white-space: nowrap; }
.button:hover, :is(.buttons, .fields) button:hover { filter: brightness(1.12); }
.secondary, .search button, ::file-selector-button { border-color: var(--edge); background: var(--card); color: var(--text); }
::file-selector-button { margin-right: 0.75rem; }
:is(.button, button).secondary:hover, .search button:hover { background: var(--sunk); filter: none; }
.danger { background: var(--red); }
.secondary.danger { background: var(--card); color: var(--red); }
.entrance button { flex: 1; }
.toolbar { display: flex; flex-wrap: wrap; gap: 0.75rem 2rem; justify-content: space-between; align-items: end; }
.toolbar h2 { line-height: 2.5rem; }
.search { flex: 0 1 44rem; }
.search .field { flex-basis: 8rem; }
.search .field:first-child { flex-grow: 5; }
.pager { display: flex; flex-wrap: wrap; gap: 0.4rem; align-items: center; color: var(--quiet); font-size: 0.875rem; }
.pager span { margin-right: auto; }
.pager button { padding: 0 0.75rem; border-color: var(--rule); background: none; color: var(--text); }
.pager button:enabled:hover { background: var(--sunk); }
.pager button:disabled { opacity: 0.45; cursor: default; }
@supports selector(:has(a)) { form:has(select) [data-for] { display: none; } }
${CHOICES}`;

const PARTS = markup`
.notice {
  padding: 0.75rem 1rem; background: var(--tint); border-radius: 0.75rem;
  border: 1px solid color-mix(in srgb, var(--fill, var(--tone)) 40%, var(--card));
}
.notice:has(> .button) { display: flex; gap: 1rem; justify-content: space-between; align-items: center; padding-block: 0.5rem; }
.notice > .button { flex: none; }
.message { white-space: pre-line; }
.message + .message { margin-top: 0.3rem; }
.task { display: flex; flex-wrap: wrap; gap: 0.6rem 1.5rem; justify-content: space-between; align-items: center; }
.task > :first-child { flex: 1 1 16rem; }
.task + .task { padding-top: 0.85rem; border-top: 1px solid var(--rule); }
.task h3 { font-size: inherit; }
.badge {
  display: inline-block; padding: 0.1rem 0.6rem; border-radius: 1rem; background: var(--tint);
  color: var(--tone); font-size: 0.8125rem; font-weight: 580; white-space: nowrap;
}
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(6.5rem, 1fr)); gap: 0.75rem; }
.tile {
  display: flex; flex-direction: column; height: auto; padding: 0.8rem 1rem; text-align: left;
  background: var(--card); color: var(--text); border: 1px solid var(--rule); border-radius: 0.75rem;
}
.tile span { color: var(--tone); font-size: 0.875rem; font-weight: 600; }
.tile strong { font-size: 1.75rem; line-height: 1.3; font-weight: 650; letter-spacing: -0.02em; }
.tile small { color: var(--quiet); font-size: 0.8125rem; font-weight: 400; }
button.tile:hover { border-color: var(--tone); }
.tile[aria-pressed=true] { background: var(--tint); border-color: var(--tone); box-shadow: 0 0 0 1px var(--tone); }
.life { display: inline-flex; gap: 0.6rem; align-items: center; vertical-align: top; white-space: nowrap; }
.life svg { width: 6rem; height: 6px; border-radius: 3px; background: var(--rule); fill: var(--fill); }
.life.expiring, .life.overdue { color: var(--tone); }
dl > div { display: grid; grid-template-columns: 11rem minmax(0, 1fr); gap: 0.1rem 1rem; padding: 0.65rem 0; align-items: baseline; }
dl > div + div { border-top: 1px solid var(--rule); }
.card > dl { margin-block: -0.65rem; }
dt { color: var(--quiet); }
dd time { display: block; font-size: 0.875rem; }
dd .life { flex-direction: row-reverse; vertical-align: baseline; }
.address { font-size: clamp(1.3rem, 5vw, 1.75rem); margin-bottom: -0.6rem; }
.address code { font-weight: 600; user-select: all; }
.recipe { gap: 0.85rem; }
.hint + .recipe { margin-top: 0.4rem; padding-top: 1.1rem; border-top: 1px solid var(--rule); }
.recipe dl > div { padding: 0.25rem 0; border: 0; }
.card ul { display: grid; gap: 0.3rem; padding-left: 1.2rem; }
.value, pre { display: block; padding: 0.45rem 0.75rem; border-radius: 0.5rem; background: var(--sunk); white-space: pre-wrap; }
.value { user-select: all; }
.values { gap: 0.4rem; }
.copyable { display: grid; grid-template-columns: minmax(0, 1fr) auto; gap: 0.4rem; align-items: start; }
.copyable button { width: 4.75rem; height: 2.25rem; padding: 0; font-size: 0.8125rem; }
figcaption { margin-bottom: 0.3rem; }
mark { padding: 0.1em 0.2em; border-radius: 0.25rem; background: color-mix(in srgb, #eda10d 28%, var(--card)); color: inherit; }
.trace { padding-left: 2.5rem; white-space: pre-wrap; }
.trace ::marker { color: var(--quiet); }
.empty { padding: 0.75rem 0; text-align: center; }
a.tile { text-decoration: none; }
.diagnosis strong { display: block; font-size: 1.05rem; font-weight: 620; }
.change { padding-left: 1.2em; text-indent: -1.2em; }
.change b { color: var(--tone); }
.chart { display: grid; grid-template-columns: fit-content(45%) minmax(0, 1fr); gap: 0.45rem 1rem; align-items: center; font-size: 0.875rem; }
.track { display: contents; }
.track .ip { overflow-wrap: anywhere; }
.track svg { width: 100%; height: 0.75rem; }
.track:first-child svg { height: 1.5rem; }
.idle { fill: var(--rule); }
.called { fill: #22a862; }
.failed { fill: var(--red); }
.held { fill: var(--accent); }
.axis { grid-column: 2; width: 100%; height: 1rem; fill: var(--quiet); font-size: 0.75rem; }
.axis rect { fill: var(--edge); }
.chart figcaption { grid-column: 1 / -1; font-weight: 400; }
.filters .field:has(> [type=checkbox]) { flex: none; padding-bottom: 0.55rem; }
.filters .field { flex-basis: 8rem; }`;

const TABLES = markup`
table { width: calc(100% + 2 * var(--pad)); margin-inline: calc(-1 * var(--pad)); border-collapse: collapse; font-size: 0.875rem; }
.card:has(> table) { overflow: clip; }
table:first-child { margin-top: calc(-1 * var(--pad)); }
table:last-child { margin-bottom: calc(-1 * var(--pad)); }
tr { border-block: 1px solid var(--rule); }
table:first-child thead tr { border-top: 0; }
table:last-child tbody tr:last-child { border-bottom: 0; }
th, td { padding: 0.55rem 0.6rem; text-align: left; }
tr > :first-child { padding-left: var(--pad); }
tr > :last-child { padding-right: var(--pad); }
thead th { padding-block: 0.4rem; background: var(--sunk); color: var(--quiet); font-size: 0.8125rem; font-weight: 550; white-space: nowrap; }
tbody th { font-weight: 580; }
tbody a { text-decoration: none; }
tbody a:hover { text-decoration: underline; }
td time, .records td:is(:nth-child(2), :nth-child(3)), .diff td:is(:nth-child(3), :nth-child(4)) { white-space: nowrap; }
.records :is(th, td) { vertical-align: baseline; }
.records td:nth-child(3), .unit { color: var(--quiet); }
.actions { display: flex; gap: 1rem; white-space: nowrap; }
.action { display: inline-block; min-height: 1.5rem; line-height: 1.5rem; font-weight: 550; }
.diff tbody tr { background: color-mix(in srgb, var(--fill, var(--tone)) 7%, var(--card)); }
.diff tbody tr:has(.fine) { --tone: var(--green); }
.diff tbody tr:has(.fault) { --tone: var(--red); }
.diff tbody th span { color: var(--tone); white-space: nowrap; }
.diff td:nth-child(2) { font-weight: 580; }
:is(.records, .report, .waiting) tbody th, .diff td:nth-child(2) { width: 30%; }
.records td:nth-child(4) { width: 50%; }
:is(.records, .waiting) td:nth-child(2), .records td:nth-child(3) { width: 9%; }
.diff tbody th, .diff td:is(:nth-child(3), :nth-child(4)) { width: 9%; }
.zones td { width: 16%; }
.records td:nth-child(5), .accounts td:last-child { width: 1%; }
:is(.events, .requests, .attention) :is(th, td) { vertical-align: baseline; }
:is(.events, .requests) tbody th { width: 1%; font-weight: 400; white-space: nowrap; }
.events td:nth-child(3) { width: 22%; }
.requests td:nth-child(3) { width: 28%; }
.events td:last-child { width: 1%; }
.attention tbody th { width: 32%; }
.attention td:last-child { width: 1%; white-space: nowrap; }
.unit { display: none; }`;

const PHONE = markup`
@media (max-width: 62rem) {
  .suffix { display: none; }
  .hosts .life svg { width: 3rem; }
  header { column-gap: 0.5rem; }
  nav a, nav button { padding-inline: 0.5rem; }
}
@media (max-width: 46rem) {
  header { flex-wrap: wrap; padding-block: 0.5rem; }
  .sections, .tabs { flex-wrap: wrap; font-size: min(0.9375rem, 3.6vw); }
  .sections { order: 1; flex: 1 0 100%; gap: 0; margin: 0.25rem -0.6rem 0; }
  .sections a { flex: auto; padding: 0.6rem 0.25rem; text-align: center; }
  .own { flex: 1 1 0; justify-content: end; margin-right: -0.5rem; }
  .tabs { gap: 0; justify-content: space-between; }
  main { padding-top: 1.25rem; }
  main:has(.entrance) { padding-top: 2rem; }
  .heading > .button { margin-left: 0; }
  .heading:has(> .button) { justify-content: space-between; row-gap: 0.4rem; }
  .card { --pad: 1rem; }
  .aside { width: 100%; }
  input, select, textarea { font-size: 1rem; }
  #text { font-size: 0.8125rem; }
  input, select, button, .button { height: 2.75rem; }
  .search, .search button { flex-grow: 1; }
  .search .field:first-child { flex-basis: 100%; }
  .toolbar h2 { line-height: inherit; }
  .tiles { gap: 0.5rem; }
  .tile { padding: 0.55rem 0.75rem; }
  .tile strong { font-size: 1.25rem; }
  .tile small { display: none; }
  .pager span { width: 100%; }
  .pager button { flex: auto; }
  dl > div, .copyable:has(pre) { grid-template-columns: minmax(0, 1fr); }
  .task > :first-child { flex-basis: 8rem; }
  .task { column-gap: 0.75rem; }
  .pair dl > div { grid-template-columns: 1fr 1fr; }
  dt { font-size: 0.8125rem; }
  pre, .trace { font-size: 0.75rem; }
  thead { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
  table, tbody { display: block; }
  tbody tr { display: grid; grid-template-columns: minmax(0, 1fr) auto; gap: 0.2rem 0.75rem; padding: 0.7rem var(--pad); align-items: baseline; }
  tbody tr + tr, table:first-child tbody tr { border-top: 0; }
  tbody tr > * { width: auto !important; padding: 0 !important; }
  td:empty { display: none; }
  .hosts td:nth-child(2), .hosts td:nth-child(5) { justify-self: end; }
  .hosts tbody tr { grid-template-columns: minmax(0, 1fr) 5.5rem 5.5rem; }
  .records tbody tr { grid-template-columns: minmax(0, 1fr) auto auto; }
  :is(.hosts, .zones) tbody th { grid-column: 1 / 3; font-size: 1rem; }
  .hosts td:nth-child(3), .records td:nth-child(n + 4), .report tbody tr > *,
  .accounts td:nth-child(n + 3), .waiting td:last-child, .diff td:nth-child(5) { grid-column: 1 / -1; }
  .hosts td:nth-child(4) { color: var(--quiet); }
  .hosts td:nth-child(5) { grid-column: 2 / 4; }
  .hosts .life { flex-direction: row-reverse; }
  .zones tbody tr { grid-template-columns: auto minmax(0, 1fr) auto; }
  .zones td:nth-child(4) { grid-area: 1 / 3; }
  .diff tbody tr { grid-template-columns: auto minmax(0, 1fr) auto auto; }
  :is(.events, .requests) tbody tr { grid-template-columns: minmax(0, 1fr); }
  .attention td:nth-child(2) { grid-area: 2 / 1 / auto / -1; }
  .attention td:last-child { color: var(--quiet); }
  :is(.events, .requests) :is(th, td:nth-child(3)) :is(.line, time) { display: inline; margin-right: 0.5rem; }
  :is(.events, .requests) td:nth-child(3) .line { margin-left: 0.5rem; }
  .chart { grid-template-columns: minmax(0, 1fr); gap: 0.3rem; }
  .axis { grid-column: 1; }
  .actions { gap: 1.5rem; }
  .unit { display: inline; }
}`;

/** The styles of all pages. The content security policy allows them by their hash. */
export const STYLESHEET = markup`${[COLOURS, FRAME, FORMS, PARTS, TABLES, PHONE]}`;
