import { expect, test } from 'vitest';
import { parseSettings } from '../../src/config/settings.js';
import { chooseZone, SERVED_ZONE } from '../../src/model/zone-rules.js';

function choose(rules, inputs) {
  const { dns_domain } = parseSettings({
    env: { DYNDNS_DNS_SERVER: '::1', DYNDNS_DNS_DOMAIN: rules },
  });
  return chooseZone('a.b.example.test', dns_domain, inputs);
}

test.each([
  ['?, !, 0', { domain: 'example.test', serverName: 'b.example.test' }, 'example.test'],
  ['?, !, 0', { domain: 'other.test', serverName: 'example.test' }, 'example.test'],
  ['?, !, 0', { serverName: 'ample.test' }, 'b.example.test'],
  ['2', {}, 'example.test'],
  ['5, 4', {}, 'a.b.example.test'],
  ['-2', { serverName: 'www.example.test' }, 'example.test'],
  ['-2, other.test, Example.Test.', { serverName: 'www.other.test' }, 'example.test'],
  ['other.test, soa', {}, SERVED_ZONE],
])('%s with %j', (rules, inputs, zone) => {
  expect(choose(rules, inputs)).toBe(zone);
});

test('no match is a refusal', () => {
  expect(() => choose('?, !, -1, xample.test', {})).toThrow('No rule in dns_domain fits');
});
