// Is all that a release stored still there?
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { maskText } from './mask.js';
import { ADDED, CATALOG, jsonLines, REMOVED, REVERSE, SIGNED, ZONE } from './site.js';

// BIND renews these when it finds the signatures expired, and counts the serial up as it does.
const RENEWED = ['RRSIG', 'NSEC', 'NSEC3', 'CDS', 'CDNSKEY', 'TYPE65534'];

export async function data(site) {
  const { dns, json, logins } = site;
  const [saved] = readdirSync(join(site.cwd, 'data/removed'));
  const gateway = await site.serve();
  const recordsOf = async (zone) =>
    (await dns.transfer(zone, logins.ownKey))
      .filter(({ type }) => !RENEWED.includes(type))
      .map(({ name, ttl, type, data }) => {
        const varies = type === 'SOA' && [SIGNED, REMOVED].includes(zone);
        return `${name} ${ttl} ${type} ${varies ? maskText(data) : data}`;
      });
  const answers = {};

  for (const zone of [ZONE, ADDED, SIGNED, REVERSE, CATALOG])
    answers[`records of ${zone}`] = await recordsOf(zone);
  for (const host of ['nas', 'www', 'gone', 'static', `tv.home.${ZONE}`, `door.${SIGNED}`]) {
    const view = (await gateway.send(`/view/${host}?format=json`)).json();
    answers[`device ${host}`] = { ...view, message: undefined, overdue: undefined };
  }
  answers.zones = (await json('zone list')).map((zone) => ({ ...zone, serial: undefined }));
  answers.accounts = await json('user list');
  answers.keys = await json('key list');
  answers['changes.log'] = jsonLines(site.read('data/changes.log'));

  const host = `new.${SIGNED}`;
  await gateway.send(`/update/${host}?ip=192.0.2.9`, { basic: logins.accounts.admin });
  const signatures = (await dns.values(host, 'RRSIG')).map((text) => text.split(' '));
  answers['the stored key signs a new host'] = signatures.map(
    ([type, algorithm, , , , , tag]) => `${type} by key ${tag} of algorithm ${algorithm}`,
  );

  await json(`zone add ${REMOVED}`);
  await json(`zone apply ${REMOVED} data/removed/${saved} --devices`);
  answers['a removed zone, restored from its file'] = await recordsOf(REMOVED);
  return answers;
}
