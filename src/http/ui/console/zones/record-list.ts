import { hash } from 'node:crypto';
import { formatName, type Name } from '../../../../dns/name.js';
import { EDITABLE_TYPES } from '../../../../dns/record-text/definitions.js';
import { formatType, parseType, Type, type Bytes } from '../../../../dns/record.js';
import type { ListedRecord } from '../../../../mirror/snapshot.js';
import { mayChange } from '../../../../model/policy.js';
import { comparable, isDnssecType } from '../../../../model/rrsets.js';
import { choiceField, hiddenFields, pager, searchForm, toolbar } from '../../../../views/forms.js';
import { markup, type Content } from '../../../../views/markup.js';
import {
  card,
  counted,
  empty,
  linkButton,
  RECORD_COLUMNS,
  recordCells,
  rowLink,
  table,
} from '../../../../views/parts.js';
import { wantedPage, wantedSearch } from '../form.js';
import { link, type Call, type Page } from '../route.js';
import { chosenZone, zoneTab } from './zone-frame.js';

export const TYPE_OPTIONS = EDITABLE_TYPES.map(formatType).map((type) => [type, type] as const);

/** Identifies one value of an RRset in a link. The value itself may be too long for one. */
export function valueId(type: number, data: Bytes): string {
  return hash('sha256', comparable(type, data), 'base64url').slice(0, 16);
}

export async function recordsPage(call: Call): Promise<Page> {
  const { gateway, principal, query } = call;
  const zone = await chosenZone(call);
  const q = wantedSearch(call);
  const type = parseType(query.get('type') ?? '');
  const typeText = type === undefined ? undefined : formatType(type);
  const snapshot = await gateway.snapshots.open(zone, { rights: principal });
  const slice = await snapshot.records({ search: q, type, page: wantedPage(call) });
  const rows = slice.items.map((record) => [
    ...recordCells(record, zone),
    actionsFor(call, zone, record),
  ]);
  const options = [['', 'All'] as const, ...TYPE_OPTIONS];
  const search = searchForm({ value: q, placeholder: 'Name or value' }, [
    hiddenFields({ zone }),
    choiceField({ label: 'Type', name: 'type', options, value: typeText }),
  ]);
  return zoneTab(zone, 'records', {
    action: linkButton('Add record', link('add-record', { zone }), 'primary'),
    body: card(undefined, [
      toolbar(counted('Records', slice.total), search),
      rows.length > 0
        ? table('records', [...RECORD_COLUMNS, 'Actions'], rows)
        : empty('No record matches.'),
      pager(slice, { zone, q, type: typeText }),
    ]),
  });
}

function actionsFor({ principal, gateway }: Call, zone: Name, record: ListedRecord): Content {
  const { name, type, data, device } = record;
  if (device) {
    const href = link('device', { zone, host: name });
    return markup`<div class="actions"><a class="badge all" href="${href}" aria-label="Device ${name}">Device</a></div>`;
  }
  if (isDnssecType(type)) return undefined;
  const history =
    gateway.history.isOn &&
    rowLink('History', `of ${name}`, link('history', { zone, name: formatName(name) }));
  if (!mayChange(principal, zone, name, type))
    return history && markup`<div class="actions">${history}</div>`;
  const rrset = { zone, name, type: formatType(type) };
  const subject = `${name} ${rrset.type}`;
  const removal = link('delete-record', { ...rrset, value: valueId(type, data) });
  return markup`<div class="actions">${history}${rowLink('Edit', subject, link('edit-record', rrset))}${type !== Type.SOA && rowLink('Delete', subject, removal)}</div>`;
}
