import type { Name } from '../../../../dns/name.js';
import { parseNameInZone } from '../../../../services/records/user-input.js';
import { markup, type Content } from '../../../../views/markup.js';
import { backLink, heading, menuLink } from '../../../../views/parts.js';
import { notFound } from '../failure.js';
import { link, type Call, type Page } from '../route.js';

const TABS = {
  records: 'Records',
  devices: 'Devices',
  import: 'Import',
  history: 'History',
  zone: 'Details',
} as const;

/** The zone that the link names. One that the account may not see gets the same reply as none. */
export async function chosenZone({ gateway, principal, query }: Call): Promise<Name> {
  const zone = (await gateway.zones.visibleTo(principal)).find(
    (each) => each === query.get('zone'),
  );
  if (zone) return zone;
  throw notFound('There is no such zone, or your account may not see it.');
}

/** One of a zone's main pages, with the tabs that lead to the others. */
export function zoneTab(
  zone: Name,
  current: keyof typeof TABS,
  { action, body }: { action?: Content; body: Content },
): Page {
  const tabs = Object.entries(TABS).map(([page, text]) =>
    menuLink(text, link(page, { zone }), page === current),
  );
  return {
    title: `${TABS[current]} · ${zone}`,
    section: current === 'devices' ? 'devices' : 'zones',
    isWide: true,
    heading: [
      heading(backLink('Zones', 'zones'), zone, action),
      markup`<nav class="tabs" aria-label="Zone">${tabs}</nav>`,
    ],
    body,
  };
}

/** A page with one task in a zone. */
export function zoneTask(zone: Name, title: string, body: Content): Page {
  const back = backLink(zone, link('records', { zone }));
  return { title, section: 'zones', heading: heading(back, title), body };
}

/** Parses what is typed as a name in a form of this zone. */
export async function nameParser({ gateway, principal }: Call, zone: Name) {
  const zones = new Set(await gateway.zones.visibleTo(principal));
  return (text: string) => parseNameInZone(text, zone, zones);
}
