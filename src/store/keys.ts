// The keys under which events are indexed. With them, the newest events of a name, of all names below
// one, or of an account are next to each other in one index. A name has no space, so they differ.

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
