import type { GatewayError, Problem } from '../../../errors/gateway-error.js';
import { recordError } from '../../../model/problem.js';
import { formatCount } from '../../../util/wording.js';
import { markup, type Content, type Markup } from '../../../views/markup.js';
import { withCode } from '../pages/builder.js';
import { consoleStatus, describeProblem, toFormError } from './failure.js';

const MAX_FAULTS_SHOWN = 50;
// A phone's keyboard must not capitalise or correct a name.
const VERBATIM = markup` autocapitalize="none" autocorrect="off" spellcheck="false"`;

interface Field {
  readonly name: string;
  readonly label: Content;
  readonly hint?: Content;
  /** What it holds before anything was sent. */
  readonly initial?: string | undefined;
  readonly placeholder?: string;
  readonly required?: boolean;
  readonly autocomplete?: string;
}

type Parsers = Record<string, (text: string) => unknown>;

/** What a visitor has sent, what is wrong with it, and the fields that show both again. */
export class Form {
  failure: GatewayError | undefined;
  private readonly placed = new Set<Problem>();

  /** Without `sent`, the form is shown for the first time. */
  constructor(private readonly sent?: URLSearchParams) {}

  get wasSent(): boolean {
    return this.sent !== undefined;
  }

  exact(name: string): string {
    return this.sent?.get(name) ?? '';
  }

  text(name: string): string {
    return this.exact(name).trim();
  }

  isChecked(name: string): boolean {
    return this.exact(name) !== '';
  }

  /** Parses each field by its function, and throws with the faults of them all. */
  parse<P extends Parsers>(parsers: P): { [Name in keyof P]: ReturnType<P[Name]> } {
    const faults: Problem[] = [];
    const entries = Object.entries(parsers).map(([name, parse]) => {
      try {
        return [name, parse(this.text(name))];
      } catch (error) {
        const failure = toFormError(error, name);
        if (consoleStatus(failure) !== 400) throw failure;
        faults.push(...(failure.problems ?? []).map((fault) => ({ ...fault, field: name })));
        return [name, undefined];
      }
    });
    if (faults.length > 0) throw recordError('invalid', faults);
    return Object.fromEntries(entries) as { [Name in keyof P]: ReturnType<P[Name]> };
  }

  input(field: Field): Markup {
    return this.labelled(
      field,
      (shared) => markup`<input${shared} value="${this.shown(field)}"${VERBATIM}>`,
    );
  }

  /** It is never filled in again. */
  password(field: Field): Markup {
    return this.labelled(field, (shared) => markup`<input type="password"${shared}>`);
  }

  file(field: Field): Markup {
    return this.labelled(field, (shared) => markup`<input type="file"${shared}>`);
  }

  textarea(field: Field & { readonly rows: number; readonly value?: string }): Markup {
    const { rows, value = this.shown(field) } = field;
    // A parser drops the first line break after the tag.
    return this.labelled(
      field,
      (shared) => markup`<textarea${shared} rows="${rows}"${VERBATIM}>\n${value}</textarea>`,
    );
  }

  select(field: Field & { readonly options: readonly (readonly [string, string])[] }): Markup {
    const options = field.options.map(
      ([value, text]) =>
        markup`<option value="${value}"${value === this.shown(field) && markup` selected`}>${text}</option>`,
    );
    return this.labelled(field, (shared) => markup`<select${shared}>${options}</select>`);
  }

  checkbox(field: Field): Markup {
    const checked = this.isChecked(field.name) && markup` checked`;
    return this.labelled(field, (shared) => markup`<input type="checkbox"${shared}${checked}>`);
  }

  /** The faults that no field has shown. To be called after the fields are made. */
  otherFaults(): Content {
    const others = this.failure?.problems?.filter((fault) => !this.placed.has(fault)) ?? [];
    return others.length > 0 && listOf(others.map(renderProblem));
  }

  private shown({ name, initial = '' }: Field): string {
    return this.sent?.get(name) ?? initial;
  }

  private labelled(field: Field, control: (attributes: Content) => Markup): Markup {
    const { name, label, hint, placeholder, required, autocomplete = 'off' } = field;
    const faults = this.failure?.problems?.filter((fault) => fault.field === name) ?? [];
    const isFaulty = faults.length > 0;
    const notes = [isFaulty && `${name}-fault`, hint && `${name}-hint`].filter(Boolean).join(' ');
    const attributes = [
      markup` id="${name}" name="${name}" autocomplete="${autocomplete}"`,
      placeholder && markup` placeholder="${placeholder}"`,
      notes && markup` aria-describedby="${notes}"`,
      required && markup` required`,
      isFaulty && markup` aria-invalid="true"${this.placed.size === 0 && markup` autofocus`}`,
    ];
    for (const fault of faults) this.placed.add(fault);
    return markup`<div class="field">
      <label for="${name}">${label}</label>${control(attributes)}
      ${isFaulty && markup`<div class="wrong" id="${name}-fault">${listOf(faults.map(renderProblem))}</div>`}
      ${hint && markup`<div class="hint" id="${name}-hint">${hint}</div>`}
    </div>`;
  }
}

function renderProblem(problem: Problem): Content {
  return problem.marksCode ? withCode(problem.message) : describeProblem(problem);
}

/** The lines of a text that hold something. */
export function linesOf(text: string): string[] {
  return text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter(Boolean);
}

/** Messages, one to a line. Of very many, only the first. */
export function listOf(messages: readonly Content[]): Content {
  const hidden = messages.length - MAX_FAULTS_SHOWN;
  const shown = messages.slice(0, MAX_FAULTS_SHOWN);
  if (hidden > 0) shown.push(`And ${formatCount(hidden)} more.`);
  return shown.map((message) => markup`<span class="message">${message}</span>`);
}
