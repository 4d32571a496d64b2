import { PAGE_SIZE, pageCount, type Slice } from '../mirror/paging.js';
import { formatCount } from '../util/wording.js';
import { markup, type Content, type Markup } from './markup.js';
import { linkButton } from './parts.js';

// A phone's keyboard must not capitalise or correct a name.
const VERBATIM = markup` autocapitalize="none" autocorrect="off" spellcheck="false"`;

type Values = Readonly<Record<string, string | undefined>>;

/** How a form is sent. The default is a GET of the page that it is on. */
interface Submission {
  readonly method?: 'get' | 'post';
  readonly action?: string;
  readonly uploads?: boolean;
}

export interface Field {
  readonly name: string;
  readonly label: Content;
  readonly value?: string | undefined;
  readonly hint?: Content;
  readonly error?: Content;
  readonly placeholder?: string | undefined;
  readonly autocomplete?: string;
  readonly required?: boolean;
  readonly autofocus?: boolean;
}

export interface Choices {
  readonly options: readonly (readonly [value: string, label: string])[];
}

export function htmlForm(
  className: string,
  { method = 'get', action, uploads }: Submission,
  content: Content,
): Markup {
  const encoding = uploads && 'multipart/form-data';
  return markup`<form${attributes({ class: className, method, action, enctype: encoding })}>${content}</form>`;
}

/** A console form that changes something. By default it is posted to the page that it is on. */
export function postForm(
  { here, formToken }: { readonly here: string; readonly formToken: string },
  content: Content,
  submission: Submission = {},
): Markup {
  const fields = [hiddenFields({ token: formToken }), content];
  return htmlForm('stack', { method: 'post', action: here, ...submission }, fields);
}

/** A form's submit button, and a Cancel link to `cancel`. */
export function buttons(label: string, cancel?: string, { removes = false } = {}): Markup {
  return markup`<div class="buttons"><button${removes && markup` class="danger"`}>${label}</button>${cancel && linkButton('Cancel', cancel)}</div>`;
}

/** The search box of a list. `filters` are its other fields, hidden ones too. */
export function searchForm(
  {
    value,
    placeholder,
    button = 'Search',
  }: Pick<Field, 'value' | 'placeholder'> & { button?: string },
  filters?: Content,
  submission: Submission = {},
): Markup {
  const box = textField({ label: 'Search', name: 'q', value, placeholder });
  return htmlForm('fields search', submission, [box, filters, markup`<button>${button}</button>`]);
}

/** The title of a list, with its search box beside it. */
export function toolbar(title: Content, search: Content): Markup {
  return markup`<div class="toolbar"><h2>${title}</h2>${search}</div>`;
}

/** Buttons for a list's other pages, if it has any. They send `kept`, and the page's number as `name`. */
export function pager(
  { items, page, total }: Slice<unknown>,
  kept: Values,
  name = 'page',
  submission: Submission = {},
): Content {
  const last = pageCount(total);
  if (last === 1) return undefined;
  const button = (label: string, to: number) =>
    markup`<button name="${name}" value="${to}"${to === page && markup` disabled`}>${label}</button>`;
  const before = (page - 1) * PAGE_SIZE;
  return htmlForm('pager', submission, [
    hiddenFields({ ...kept, [name]: undefined }),
    markup`<span>${formatCount(before + 1)} to ${formatCount(before + items.length)} of ${formatCount(total)}</span>`,
    button('First', 1),
    button('Previous', Math.max(1, page - 1)),
    button('Next', Math.min(last, page + 1)),
    button('Last', last),
  ]);
}

/** Hidden fields for the values that are set. */
export function hiddenFields(values: Values): Content {
  return Object.entries(values).map(
    ([name, value]) => value && markup`<input type="hidden" name="${name}" value="${value}">`,
  );
}

export function textField(field: Field): Markup {
  return labelled(field, (shared) => markup`<input${shared} value="${field.value}"${VERBATIM}>`);
}

/** A field that never shows a value: a password, a file, or a checkbox, which any value checks. */
export function inputField(type: 'password' | 'file' | 'checkbox', field: Field): Markup {
  const checked = type === 'checkbox' && field.value && markup` checked`;
  return labelled(field, (shared) => markup`<input type="${type}"${shared}${checked}>`);
}

export function textArea({ rows, ...field }: Field & { readonly rows: number }): Markup {
  // An HTML parser drops the first line break after the tag.
  return labelled(
    field,
    (shared) => markup`<textarea${shared} rows="${rows}"${VERBATIM}>\n${field.value}</textarea>`,
  );
}

export function choiceField(field: Field & Choices): Markup {
  const options = field.options.map(
    ([value, text]) =>
      markup`<option value="${value}"${value === field.value && markup` selected`}>${text}</option>`,
  );
  return labelled(field, (shared) => markup`<select${shared}>${options}</select>`);
}

function labelled(field: Field, control: (shared: Content) => Markup): Markup {
  const { name, label, hint, error, placeholder, autocomplete, required, autofocus } = field;
  const shared = attributes({
    ...{ id: name, name, autocomplete, placeholder, required, autofocus },
    'aria-describedby': [error && `${name}-fault`, hint && `${name}-hint`]
      .filter(Boolean)
      .join(' '),
    'aria-invalid': error && 'true',
  });
  return markup`<div class="field">
    <label for="${name}">${label}</label>${control(shared)}
    ${error && markup`<div class="wrong" id="${name}-fault">${error}</div>`}
    ${hint && markup`<div class="hint" id="${name}-hint">${hint}</div>`}
  </div>`;
}

/** Those of the attributes that are set. */
function attributes(all: Readonly<Record<string, Content | true>>): Content {
  return Object.entries(all).map(
    ([name, value]) => value && markup` ${name}="${value !== true && value}"`,
  );
}
