import type { ZoneRule } from '../config/dns-values.js';
import { isWithin, lastLabels, parentOf, ROOT, type Name } from '../dns/name.js';
import { GatewayError } from '../errors/gateway-error.js';
import type { DdnsRequest } from './request.js';

type RuleInputs = Pick<DdnsRequest, 'domain' | 'serverName'>;

/** Means the zone that the DNS server reports for the name. */
export const SERVED_ZONE = Symbol('soa');

/** The zone from the first rule whose value the name ends with. */
export function chooseZone(
  name: Name,
  rules: readonly ZoneRule[],
  inputs: RuleInputs,
): Name | typeof SERVED_ZONE {
  for (const rule of rules) {
    const zone = valueOf(rule, name, inputs);
    if (zone === SERVED_ZONE || (zone !== undefined && zone !== ROOT && isWithin(name, zone))) {
      return zone;
    }
  }
  throw new GatewayError('no-zone-rule', { detail: `No rule fits ${name}.` });
}

/** Whether the rules lead from the host to this zone with no help from the request. */
export function rulesFind(zone: Name, host: Name, rules: readonly ZoneRule[]): boolean {
  try {
    const chosen = chooseZone(host, rules, { domain: undefined, serverName: undefined });
    return chosen === SERVED_ZONE || chosen === zone;
  } catch (error) {
    if (error instanceof GatewayError) return false;
    throw error;
  }
}

function valueOf(rule: ZoneRule, name: Name, { domain, serverName }: RuleInputs) {
  switch (rule.kind) {
    case 'domain-parameter':
      return domain;
    case 'server-name':
      return serverName;
    case 'host-parent':
      return parentOf(name);
    case 'host-labels':
      return lastLabels(name, rule.count);
    case 'server-labels':
      return serverName && lastLabels(serverName, rule.count);
    case 'soa':
      return SERVED_ZONE;
    case 'fixed':
      return rule.zone;
  }
}
