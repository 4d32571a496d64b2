import { formatRecordData, parseRecordData } from '../../src/dns/record-data.js';
import { formatType, parseType, Type } from '../../src/dns/record.js';
import { rrsetOf, valuesIn, withRRset } from '../../src/model/rrsets.js';
import { ZoneContent } from '../../src/model/zone-content.js';

/** A zone in memory, from lines `name ttl type data` with relative names. */
export function contentOf(zone, lines) {
  const content = new ZoneContent();
  for (const line of lines) {
    const [, name, ttl, typeText, text] = /^(\S+) (\d+) (\S+) (.*)$/.exec(line);
    const type = parseType(typeText);
    const data = parseRecordData(type, text, { origin: zone });
    content.add({ name: name === '@' ? zone : `${name}.${zone}`, type, ttl: Number(ttl), data });
  }
  return content;
}

/** The reverse of `contentOf`, sorted. */
export function linesOf(zone, content) {
  const relative = (name) => (name === zone ? '@' : name.slice(0, -zone.length - 1));
  return [...content.names()]
    .flatMap((name) =>
      content
        .get(name)
        .flatMap(({ type, ttl, values }) =>
          values.map(
            (data) =>
              `${relative(name)} ${ttl} ${formatType(type)} ${formatRecordData(type, data)}`,
          ),
        ),
    )
    .sort();
}

/** Does what a server does with an UPDATE (RFC 2136, 3.2 and 3.4). Returns whether its prerequisites held. */
export function applyUpdate(content, { prerequisites, changes }) {
  const holds = ({ name, type, class: kind }) => {
    const stored = type === Type.ANY ? content.get(name) : valuesIn(content.get(name), type);
    if (kind !== 'IN') return stored.length > 0 === (kind === 'ANY');
    const required = prerequisites
      .filter((each) => each.name === name && each.type === type && each.class === 'IN')
      .map(({ data }) => data);
    return (
      new Set(required).size === stored.length && stored.every((data) => required.includes(data))
    );
  };
  if (!prerequisites.every(holds)) return false;

  for (const { name, type, class: kind, ttl, data } of changes) {
    const rrsets = content.get(name);
    const others = valuesIn(rrsets, type).filter((each) => each !== data);
    const isAlias = (each) => each === Type.CNAME;
    // A server silently ignores an addition that would put a CNAME beside other records.
    if (kind === 'IN' && rrsets.some((each) => isAlias(each.type) !== isAlias(type))) continue;
    const values = { IN: [...others, data], NONE: others, ANY: [] }[kind];
    const rrset = { type, ttl: kind === 'IN' ? ttl : rrsetOf(rrsets, type)?.ttl, values };
    content.set(name, withRRset(rrsets, type, rrset));
  }
  return true;
}
