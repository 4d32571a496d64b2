import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, test } from 'vitest';
import {
  apiClient,
  editor,
  loggedIn,
  PASSWORD,
  rrsetOf,
  SERVER,
  ZONES,
} from '../../support/api.js';
import { serveBuiltinApi } from '../../support/builtin-api.js';
import { query } from '../../support/http.js';
import { OLD_STAMP } from '../../support/zones.js';

const ZONE = 'new.test';
const PATH = `${ZONES}/${ZONE}.`;
const HOST = `nas.${ZONE}`;
const LOGIN = { user: 'admin', secret: PASSWORD };

/** The same schemas, but a key that they do not name is an error. */
const closed = (document) =>
  JSON.parse(JSON.stringify(document), (_, value) =>
    value?.type === 'object' && value.properties
      ? { ...value, additionalProperties: false }
      : value,
  );

/** Checks requests and their replies against the file, and keeps track of the operations that succeeded. */
function checkerFor(document) {
  const ajv = new Ajv2020({ strict: false });
  const unseen = new Set(
    Object.entries(document.paths).flatMap(([path, item]) =>
      Object.keys(item).flatMap((method) => (method === 'parameters' ? [] : `${method} ${path}`)),
    ),
  );
  const expectValid = (schema, value, what) => {
    ajv.validate(schema, value);
    expect(ajv.errors, what).toBeNull();
  };
  async function check(client, [method, target, body], status, accept) {
    const reply = await client.request(method, target, body, { headers: { accept } });
    const what = `${method} ${target}: ${reply.line}`;
    expect(reply.status, what).toBe(status);
    const [path, parameters] = target
      .replace(PATH, `${ZONES}/{zone_id}`)
      .replace(/(?<=history\/)\d+/, '{event_id}')
      .split('?');
    const operation = document.paths[path][method.toLowerCase()];
    const { responses, requestBody, parameters: known = [] } = operation;
    expect(
      known.map(({ name }) => name),
      what,
    ).toEqual(expect.arrayContaining([...new URLSearchParams(parameters).keys()]));
    const { content } = responses[status] ?? responses.default;
    const type = reply.headers['content-type']?.split(';')[0];
    if (!content) expect(reply.text, what).toBe('');
    else
      expectValid(
        content[type].schema,
        type === 'application/json' ? reply.json() : reply.text,
        what,
      );
    if (status >= 300) return;
    if (body) expectValid(requestBody.content['application/json'].schema, body, what);
    unseen.delete(`${method.toLowerCase()} ${path}`);
  }
  return { check, unseen };
}

test.each(['application/json', '*/*'])(
  'the OpenAPI file is valid, and real replies to each operation fit it (Accept: %s)',
  async (accept) => {
    const { admin, gateway } = await serveBuiltinApi({
      accounts: { web: editor(`www.${ZONE}`) },
      settings: { domain_list_key: 'listKeyForTests', expire_after: '1d' },
    });
    const validator = new Validator();
    expect(await validator.validate((await admin.get('/api/docs')).json())).toEqual({
      valid: true,
    });
    const { check, unseen } = checkerFor(closed(validator.resolveRefs()));
    const device = (path, parameters) => ['GET', `${path}?${query(parameters)}`];
    const create = [
      'POST',
      ZONES,
      {
        name: `${ZONE}.`,
        kind: 'Native',
        zone: `old A 192.0.2.1\nold TXT ${OLD_STAMP}\nt TXT two words`,
      },
    ];
    const patch = (line) => ['PATCH', PATH, { rrsets: [rrsetOf(ZONE, line)] }];
    const challenge = { fqdn: `_acme-challenge.${HOST}.`, value: 'token' };
    const basic = {
      request: (method, path, json, options) =>
        gateway.send(path, { ...options, method, json, basic: ['admin', PASSWORD] }),
    };

    for (const [status, request, client = admin] of [
      ...['/api', '/api/docs', '/api/v1/servers', SERVER, ZONES, `${ZONES}?dnssec=false`].map(
        (path) => [200, ['GET', path]],
      ),
      [401, ['GET', ZONES], apiClient(gateway.url, undefined)],
      [404, ['GET', PATH]],
      [201, create],
      [409, create],
      [204, patch('REPLACE www A 60 192.0.2.1')],
      [400, ['PATCH', PATH]],
      [403, patch('DELETE other A'), loggedIn(gateway, 'web')],
      [422, patch('REPLACE www A 60 wrong')],
      [204, ['PUT', PATH, { kind: 'Master' }]],
      ...['', '?rrsets=false', `?rrset_name=www.${ZONE}&rrset_type=A`, '/export'].map((rest) => [
        200,
        ['GET', PATH + rest],
      ]),
      [200, ['GET', `${SERVER}/search-data?q=*&max=50&object_type=all`]],
      ...[`${PATH}/notify`, `${PATH}/rectify`, `${SERVER}/cache/flush?domain=${ZONE}.`].map(
        (path) => [200, ['PUT', path]],
      ),

      [200, device('/update', { host: HOST, myip: '192.0.2.2', ...LOGIN })],
      [401, device('/update', { host: HOST, myip: '192.0.2.2' })],
      [200, device('/view', { host: HOST })],
      [200, device('/view', { host: `www.${ZONE}` })],
      [404, device('/view', { host: `none.${ZONE}` })],
      [200, device('/list', { domain: ZONE, secret: 'listKeyForTests' })],
      [200, device('/expire', { domain: ZONE, dry_run: 1, ...LOGIN })],
      [200, device('/delete', { host: HOST, ...LOGIN })],
      ...['/nic/update', '/v2/update', '/v3/update', '/nic/delete'].map((path) => [
        200,
        device(path, { hostname: HOST, ...LOGIN }),
      ]),
      [200, ['POST', '/acme/present', challenge], basic],
      [200, ['POST', '/acme/cleanup', challenge], basic],
      [400, ['POST', '/acme/present', {}], basic],
      [200, ['POST', '/api/dynupd', { username: 'admin', password: PASSWORD, hosts: [HOST] }]],
      [400, ['POST', '/api/dynupd', {}]],
      ...['/checkip', '/healthz', '/readyz'].map((path) => [200, ['GET', path]]),

      [200, ['GET', `/api/v1/history?zone=${ZONE}&since=1h&failed=false&limit=2`]],
      [200, ['GET', '/api/v1/history']],
      [422, ['GET', '/api/v1/history?since=soon']],
      [200, ['GET', '/api/v1/history/1']],
      [404, ['GET', '/api/v1/history/999']],

      [204, ['DELETE', PATH]],
    ])
      await check(client, request, status, accept);
    expect([...unseen]).toEqual([]);
  },
);
