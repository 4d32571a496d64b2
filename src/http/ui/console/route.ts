import type { Principal } from '../../../model/principal.js';
import type { Gateway } from '../../../services/gateway.js';
import type { Plan } from '../../../services/records/planner/plan.js';
import type { Content } from '../../../views/markup.js';
import type { BodyLimit } from '../../server/body.js';
import type { HttpRequest } from '../../server/http-request.js';
import type { Form } from './form.js';
import type { Cookies, Flash } from './session.js';

/** One request of someone who is signed in. */
export interface Call {
  readonly http: HttpRequest;
  readonly gateway: Gateway;
  readonly principal: Principal;
  readonly cookies: Cookies;
  /** The link to this very page. */
  readonly here: string;
  readonly query: URLSearchParams;
  readonly form: Form;
  readonly formToken: string;
}

export interface Page {
  readonly title: string;
  /** The entry of the menu that it belongs to. */
  readonly section?: 'home' | 'zones' | 'devices' | 'history' | 'accounts' | 'password';
  /** For a page with a table. */
  readonly isWide?: boolean;
  readonly heading: Content;
  readonly body: Content;
}

/** A page, a redirect or a download. */
export type Reply =
  | Page
  | { readonly goTo: string; readonly flash?: Flash }
  | { readonly fileName: string; readonly lines: readonly string[] };

/** One page of the console. */
export interface Route {
  /** What only an admin may do here, worded to follow "Only an admin may". */
  readonly adminOnly?: string;
  readonly bodyLimit?: BodyLimit;
  /** Answers a GET. After a POST that failed, it shows the form again. */
  show(call: Call): Promise<Reply> | Reply;
  /** Answers a POST that is known to come from one of the console's own forms. */
  submit?(call: Call): Promise<Reply> | Reply;
}

/** All pages are in one folder, so a page's name is a link that works under any path prefix. */
export function link(page: string, parameters: Record<string, string | undefined> = {}): string {
  const pairs = Object.entries(parameters).filter((pair): pair is [string, string] => !!pair[1]);
  return pairs.length > 0 ? `${page}?${new URLSearchParams(pairs).toString()}` : page;
}

/** The link to the preview that undoes these changes, if the history has any of them. */
export function undoLink(changes: readonly Pick<Plan, 'event'>[]): string | undefined {
  const ids = changes.flatMap(({ event }) => event ?? []);
  return ids.length > 0 ? link('undo', { id: ids.join() }) : undefined;
}
