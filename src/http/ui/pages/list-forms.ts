import type { Name } from '../../../dns/name.js';
import type { Slice } from '../../../mirror/paging.js';
import type { HostKind } from '../../../model/host-kind.js';
import { formatCount } from '../../../util/wording.js';
import { HOST_KINDS } from '../../../views/host-kind.js';
import { markup, type Content } from '../../../views/markup.js';
import { choiceField, hiddenFields, pageButtons, textField } from '../../../views/parts.js';
import { readCredentials } from '../../server/credentials.js';
import type { HttpRequest } from '../../server/http-request.js';
import { linkTo } from './links.js';
import { formatListQuery, SORT_ORDERS, type ListQuery } from './list-query.js';

type Fields = Partial<Record<keyof ReturnType<typeof formatListQuery>, undefined>>;

const FIRST_PAGES: Fields = { page: undefined, records_page: undefined };

/** The list page's controls. Each is a form, so that a key travels in a body and in no URL. */
export class ListForms {
  /** Whether the forms carry a key, and so are posted. */
  readonly arePosted: boolean;
  private readonly keys: Record<string, string | undefined>;

  constructor(
    private readonly http: HttpRequest,
    private readonly zone: Name,
    private readonly query: ListQuery,
  ) {
    const { parameters, gateway, trace } = http;
    const isOpen = gateway.settings.domain_list_key === 'open';
    this.keys = {
      secret: isOpen ? undefined : readCredentials(parameters, undefined).secret,
      debug: trace && (parameters.all(['debug']).find(Boolean) ?? '1'),
    };
    this.arePosted = Object.values(this.keys).some(Boolean);
  }

  /** The counts, each a button that shows only those hosts. */
  filter(counts: Readonly<Record<HostKind, number>>): Content {
    const tile = (kind: HostKind | undefined, count: number) => {
      const { label, meaning } = kind
        ? HOST_KINDS[kind]
        : { label: 'All hosts', meaning: 'The whole zone' };
      return markup`<button class="tile ${kind ?? 'all'}" name="status" value="${kind}" aria-pressed="${String(kind === this.query.kind)}"><span>${label}</span> <strong>${formatCount(count)}</strong> <small>${meaning}</small></button>`;
    };
    const entries = Object.entries(counts) as [HostKind, number][];
    const total = entries.reduce((sum, [, count]) => sum + count, 0);
    const shown = entries.filter(
      ([kind, count]) => count > 0 || (kind !== 'odd' && kind !== 'overdue'),
    );
    const tiles = [tile(undefined, total), shown.map(([kind, count]) => tile(kind, count))];
    return this.form('tiles', { status: undefined, page: undefined }, tiles);
  }

  /** The menu's way back to the whole zone, which does not ask for the key again. */
  menuEntry(): Content {
    const whole = { q: undefined, status: undefined, sort: undefined, ...FIRST_PAGES };
    return this.form('menu', whole, markup`<button aria-current="page">Zone</button>`);
  }

  search(): Content {
    const { search, sort } = this.query;
    return this.form('fields search', { q: undefined, sort: undefined, ...FIRST_PAGES }, [
      textField({
        label: 'Search',
        name: 'q',
        value: search,
        placeholder: 'Name, address or record',
      }),
      choiceField({
        label: 'Sort by',
        name: 'sort',
        options: Object.entries(SORT_ORDERS),
        chosen: sort,
      }),
      markup`<button>Apply</button>`,
    ]);
  }

  pager(name: 'page' | 'records_page', slice: Slice<unknown>): Content {
    const content = pageButtons(name, slice);
    if (!content) return undefined;
    return this.form('pager', { [name]: undefined }, content, name === 'page' ? '' : '#records');
  }

  /** A form that repeats the query, but for the fields that it sets or resets. */
  private form(className: string, without: Fields, content: Content, fragment = ''): Content {
    const subject = { mode: 'list', domain: this.zone };
    const fields = { ...subject, ...formatListQuery(this.query), ...without, ...this.keys };
    return markup`<form class="${className}" method="${this.arePosted ? 'post' : 'get'}" action="${linkTo(this.http.target, subject)}${fragment}">${hiddenFields(fields)}${content}</form>`;
  }
}
