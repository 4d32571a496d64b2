import { formatTime } from '../../../../model/stamp-time.js';
import { countOf, formatAge, formatCount } from '../../../../util/wording.js';
import { buttons, hiddenFields, postForm } from '../../../../views/forms.js';
import { timeInWords } from '../../../../views/host-parts.js';
import { markup } from '../../../../views/markup.js';
import { backLink, card, facts, heading, warningsNotice } from '../../../../views/parts.js';
import { link, type Call, type Page, type Reply } from '../route.js';
import { parseZone, signingLabel } from './zone-list.js';

export async function restoreZonePage(call: Call): Promise<Page> {
  const { gateway, principal, query } = call;
  const zone = parseZone(query.get('zone') ?? '');
  const { saved, counts, signed, parent, warnings } = await gateway.zones.previewRestore(zone, {
    principal,
  });
  const { id, removedAt } = saved;
  const age = formatAge(removedAt, gateway.clock());
  const fields = [
    markup`<p>The DNS server will answer for <strong>${zone}</strong> again, with the records that it had when it was removed. Its devices count as checked in today, so they have time to come back.</p>`,
    facts({
      Removed: markup`${timeInWords(removedAt, age)} <span class="quiet">${formatTime(removedAt)}</span>`,
      Records: formatCount(counts.records),
      Devices: formatCount(counts.devices),
      DNSSEC: [signingLabel(signed), signed && ' with the same key, so its DS record stays right'],
      'Delegated in': parent,
    }),
    warningsNotice(warnings),
    hiddenFields({ saved: id }),
    buttons('Restore zone', 'zones'),
  ];
  const title = 'Restore this zone?';
  return {
    title,
    section: 'zones',
    heading: heading(backLink('Zones', 'zones'), title),
    body: card(undefined, postForm(call, fields)),
  };
}

export async function restoreZone({ gateway, principal, query, form }: Call): Promise<Reply> {
  const zone = parseZone(query.get('zone') ?? '');
  const { counts, warnings } = await gateway.zones.restore(zone, {
    principal,
    id: form.text('saved'),
  });
  const text = `Restored the zone ${zone}, with ${countOf(counts.records, 'record')} and ${countOf(counts.devices, 'device')}.`;
  return { goTo: link('zone', { zone }), flash: { text, warnings } };
}
