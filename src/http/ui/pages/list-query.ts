import type { HostKind } from '../../../model/host-kind.js';
import { HOST_KINDS } from '../../../views/host-kind.js';
import type { Parameters } from '../../server/parameters.js';

export const SORT_ORDERS = {
  name: 'Name, A to Z',
  'name-reversed': 'Name, Z to A',
  life: 'Next to expire',
  newest: 'Newest check-in',
  address: 'Address',
} as const;

export type SortOrder = keyof typeof SORT_ORDERS;

/** Which part of a zone the list page shows. */
export interface ListQuery {
  readonly search: string;
  readonly kind: HostKind | undefined;
  readonly sort: SortOrder;
  readonly hostPage: number;
  readonly recordPage: number;
}

/** A value that the page's own forms never send counts as absent. */
export function readListQuery(parameters: Parameters): ListQuery {
  const text = (name: string) => parameters.all([name])[0]?.trim() ?? '';
  const page = (name: string) => (/^[1-9]\d{0,8}$/.test(text(name)) ? Number(text(name)) : 1);
  const keyOf = <Key extends string>(table: Record<Key, unknown>, name: string) =>
    (Object.keys(table) as Key[]).find((key) => key === text(name));
  return {
    search: text('q'),
    kind: keyOf(HOST_KINDS, 'status'),
    sort: keyOf(SORT_ORDERS, 'sort') ?? 'name',
    hostPage: page('page'),
    recordPage: page('records_page'),
  };
}

/** The parameters that `readListQuery` reads as this query. */
export function formatListQuery({ search, kind, sort, hostPage, recordPage }: ListQuery) {
  return {
    q: search,
    status: kind,
    sort,
    page: String(hostPage),
    records_page: String(recordPage),
  };
}
