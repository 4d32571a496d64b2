import { z } from 'zod';
import type { Call } from './call.js';
import { createZone, deleteZone, patchZone, putZone } from './changing.js';
import { Event, EventList, getEvent, HistoryQuery, listEvents } from './history.js';
import { openApiDocument, type Operation } from './openapi.js';
import { exportZone, getZone, listZones } from './reading.js';
import { Found, Result, Server, SERVER, SERVER_PATH, Zone } from './replies.js';
import * as requests from './requests.js';
import { searchData } from './search.js';

interface Route extends Operation {
  readonly answer: (call: Call) => Promise<void> | void;
}

const ZONES = `${SERVER_PATH}/zones`;
const ZONE = `${ZONES}/:zone_id`;

function route(
  method: string,
  path: string,
  operation: string,
  answer: Route['answer'],
  details: Omit<Operation, 'method' | 'path' | 'operation'>,
): Route {
  return { method, path, operation, answer, ...details };
}

/** Every route of the API. The router and the OpenAPI file are both made from this table. */
export const ROUTES: readonly Route[] = [
  route('GET', '/api', 'versions', (call) => call.send([{ url: '/api/v1', version: 1 }]), {
    summary: 'List the versions of the API',
    reply: z.array(z.object({ url: z.string(), version: z.int() })),
  }),
  route('GET', '/api/docs', 'docs', (call) => call.http.send(200, 'json', openApiFile()), {
    summary: 'Get this file',
    reply: z.record(z.string(), z.unknown()),
  }),
  route('GET', '/api/v1/servers', 'list-servers', (call) => call.send([SERVER]), {
    summary: 'List the servers: only localhost',
    reply: z.array(Server),
  }),
  route('GET', SERVER_PATH, 'get-server', (call) => call.send(SERVER), {
    summary: 'Get the server',
    reply: Server,
  }),
  route('GET', `${SERVER_PATH}/search-data`, 'search', searchData, {
    summary: 'Find zones by name, and records by name or content',
    query: requests.SearchQuery,
    reply: z.array(Found),
  }),
  route('PUT', `${SERVER_PATH}/cache/flush`, 'flush', flushCache, {
    summary: 'Do nothing, since there is no cache to flush',
    query: requests.FlushQuery,
    reply: Result.extend({ count: z.int() }),
  }),
  route('GET', '/api/v1/history', 'list-events', listEvents, {
    summary: 'List the events that the account may see, newest first',
    query: HistoryQuery,
    reply: EventList,
  }),
  route('GET', '/api/v1/history/:event_id', 'get-event', getEvent, {
    summary: 'Get one event with all of its changes',
    reply: Event,
  }),
  route('GET', ZONES, 'list-zones', listZones, {
    summary: 'List the zones that the account can see, without their records',
    query: requests.ZoneListQuery,
    reply: z.array(Zone),
  }),
  route('POST', ZONES, 'create-zone', createZone, {
    summary: 'Create a zone with all its records, or nothing',
    adminOnly: 'add a zone',
    query: requests.NewZoneQuery,
    body: requests.NewZone,
    reply: Zone,
  }),
  route('GET', ZONE, 'get-zone', getZone, {
    summary: "Get a zone and the account's records in it, without those of devices and DNSSEC",
    query: requests.ZoneQuery,
    reply: Zone,
  }),
  route('PATCH', ZONE, 'patch-zone', patchZone, {
    summary: 'Change RRsets: all of them, or none',
    body: requests.Patch,
  }),
  route('PUT', ZONE, 'put-zone', putZone, {
    summary: "Sign a zone. PowerDNS's other settings are not stored",
    adminOnly: "change a zone's settings",
    body: requests.ZoneBody,
  }),
  route('DELETE', ZONE, 'delete-zone', deleteZone, {
    summary: 'Save the records of a zone on the server, and remove the zone',
    adminOnly: 'remove a zone',
  }),
  route('GET', `${ZONE}/export`, 'export-zone', exportZone, {
    summary: 'Get the same records as a zone file',
    reply: z.object({ zone: z.string() }),
    alsoAsText: true,
  }),
  route('PUT', `${ZONE}/notify`, 'notify', doneByServer('Notification queued'), {
    summary: 'Do nothing, since the DNS server notifies its secondaries by itself',
    reply: Result,
  }),
  route('PUT', `${ZONE}/rectify`, 'rectify', doneByServer('Rectified'), {
    summary: 'Do nothing, since the DNS server keeps its DNSSEC records by itself',
    reply: Result,
  }),
];

let builtFile: string | undefined;

function openApiFile(): string {
  return (builtFile ??= openApiDocument(ROUTES));
}

/** For work that a DNS server does by itself after each update. */
function doneByServer(result: string): Route['answer'] {
  return async (call) => {
    await call.gateway.zones.summary(await call.zone());
    call.send({ result });
  };
}

function flushCache(call: Call): void {
  requests.parseQuery(requests.FlushQuery, call.query);
  call.send({ count: 0, result: 'Flushed cache.' });
}
