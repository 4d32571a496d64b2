// What the store's thread and the services both know of events.

/** The reason of a commit that is still running, or that a crash has ended. */
export const UNSETTLED = 'interrupted';

/** The key of the state whose time is that of the zone's last change that was deleted. */
export function trimmedKey(zone: string): string {
  return `trimmed ${zone}`;
}

/** The size of the table of unknown logins. */
export const MAX_UNKNOWN_CLIENTS = 1000;

interface Counted {
  readonly first_time: number;
  readonly count: number;
}

/** The later of two occurrences, with the count of both. */
export function countRepeat<Row extends Counted>(earlier: Counted | undefined, later: Row): Row {
  if (!earlier) return later;
  return { ...later, first_time: earlier.first_time, count: earlier.count + later.count };
}

// Events are indexed under keys. So the newest events of a name, of all names below one, or of an
// account are next to each other in one index. A name has no space, so the three kinds differ.

/** A challenge name is indexed with its host. */
export function nameKey(name: string): string {
  return name.replace(/^_acme-challenge\./, '');
}

export function belowKey(name: string): string {
  return `below ${name}`;
}

export function accountKey(account: string): string {
  return `account ${account}`;
}

/** The keys of the names between this one and its zone. The zone itself has an index of its own. */
export function ancestorKeys(name: string, zone: string | null): string[] {
  const keys: string[] = [];
  const host = nameKey(name);
  const end = host.length - (zone?.length ?? 0) - 1;
  for (let dot = host.indexOf('.'); dot !== -1 && dot < end; dot = host.indexOf('.', dot + 1))
    keys.push(belowKey(host.slice(dot + 1)));
  return keys;
}
