/** The values that a template accepts. Nothing is written for `false` and `undefined`. */
export type Content = Markup | string | number | false | undefined | readonly Content[];

// The class is not exported and has a private field, so the tag below is the only source of one.
class Markup {
  readonly #html: string;

  constructor(html: string) {
    this.#html = html;
  }

  toString(): string {
    return this.#html;
  }
}

export type { Markup };

/**
 * HTML from a template whose values are all escaped, unless they come from this tag themselves.
 * Attributes must be quoted. Prettier would rewrite the white space under a tag named `html`.
 */
export function markup(literals: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(literals.reduce((html, next, at) => html + render(values[at - 1]) + next));
}

/** Text in which backticks mark code. */
export function withCode(text: string): Content {
  return text.split('`').map((part, index) => (index % 2 ? markup`<code>${part}</code>` : part));
}

const ESCAPES: Record<string, string> = {
  '&': '&#38;',
  '<': '&#60;',
  '>': '&#62;',
  '"': '&#34;',
  "'": '&#39;',
};

function render(content: Content): string {
  if (content === false || content === undefined) return '';
  if (content instanceof Markup) return content.toString();
  if (typeof content === 'object') return content.map(render).join('');
  return String(content).replace(/[&<>"']/g, (character) => ESCAPES[character] ?? '');
}
