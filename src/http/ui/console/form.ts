import type { GatewayError, Problem } from '../../../errors/gateway-error.js';
import { recordError } from '../../../model/problem.js';
import {
  choiceField,
  inputField,
  textArea,
  textField,
  type Choices,
  type Field,
} from '../../../views/forms.js';
import { withCode, type Content, type Markup } from '../../../views/markup.js';
import { listOf } from '../../../views/parts.js';
import { consoleStatus, describeProblem, toFormError } from './failure.js';

const MAX_SEARCH_LENGTH = 255;

/** `initial` is the value until the form is sent. */
type FormField = Field & { readonly initial?: string | undefined };

type Parsers = Record<string, (text: string) => unknown>;

/** A submitted form: parses its values, and renders its fields again with values and errors. */
export class Form {
  failure: GatewayError | undefined;
  private readonly placed = new Set<Problem>();

  /** Without `sent`, the form is shown for the first time. */
  constructor(private readonly sent?: URLSearchParams) {}

  get wasSent(): boolean {
    return this.sent !== undefined;
  }

  has(name: string): boolean {
    return this.sent?.has(name) ?? false;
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

  /** Parses each field with its function, and throws one error for all invalid fields. */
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

  input(field: FormField): Markup {
    return textField(this.fill(field));
  }

  password(field: FormField): Markup {
    return inputField('password', this.fill(field));
  }

  file(field: FormField): Markup {
    return inputField('file', this.fill(field));
  }

  checkbox(field: FormField): Markup {
    return inputField('checkbox', this.fill(field));
  }

  textarea(field: FormField & { readonly rows: number }): Markup {
    return textArea(this.fill(field));
  }

  select(field: FormField & Choices): Markup {
    return choiceField(this.fill(field));
  }

  /** The errors that no field has shown. Call it after rendering the fields. */
  otherFaults(): Content {
    const others = this.failure?.problems?.filter((fault) => !this.placed.has(fault)) ?? [];
    return others.length > 0 && listOf(others.map(renderProblem));
  }

  /** Adds the submitted value and the errors. The first field with an error gets the focus. */
  private fill<F extends FormField>(field: F): F {
    const faults = this.failure?.problems?.filter((fault) => fault.field === field.name) ?? [];
    const autofocus = faults.length > 0 && this.placed.size === 0;
    for (const fault of faults) this.placed.add(fault);
    const error = faults.length > 0 && listOf(faults.map(renderProblem));
    const value = this.sent?.get(field.name) ?? field.initial;
    return { autocomplete: 'off', value, error, autofocus, ...field };
  }
}

/** The non-empty lines of a text, trimmed. */
export function linesOf(text: string): string[] {
  return text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter(Boolean);
}

export function wantedPage({ query }: { query: URLSearchParams }, name = 'page'): number {
  return Math.max(1, Math.floor(Number(query.get(name))) || 1);
}

export function wantedSearch({ query }: { query: URLSearchParams }): string {
  return query.get('q')?.trim().slice(0, MAX_SEARCH_LENGTH) ?? '';
}

function renderProblem(problem: Problem): Content {
  return problem.marksCode ? withCode(problem.message) : describeProblem(problem);
}
