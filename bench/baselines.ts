import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatRecordData } from '../src/dns/record-data.js';
import { formatType, Type } from '../src/dns/record.js';
import { proveRight } from '../src/dns/update.js';
import { formatTime } from '../src/model/stamp-time.js';
import { GATEWAY_KEY } from '../test/support/dns-tools.js';
import { launch, runOk } from '../test/support/processes.js';
import { addressOf, hostName, HOSTS, using } from './fixture.js';
import { check, CONNECTIONS, median, milliseconds, repeat, wrk } from './measure.js';

/** A twin of the gateway's zone, so that the baselines do not change that one behind its back. */
export const DIRECT_ZONE = 'direct.test';

let pass = 1;

/**
 * UPDATEs per second straight at BIND, each replacing one address, over UDP. `likeTheGateway` makes
 * each replace a stamp too, over TCP.
 */
export function dnsperfRate(dns, { seconds, likeTheGateway = false, hosts = HOSTS }) {
  pass++;
  const replace = (index, type, data) =>
    `delete h${index} ${type}\nadd h${index} 3600 ${type} ${data}\n`;
  const stamp = `"Last DynDNS update on ${formatTime(Date.now())}"`;
  const update = (_, index) =>
    `${DIRECT_ZONE}\n${replace(index, 'A', addressOf(index, pass))}${likeTheGateway ? replace(index, 'TXT', stamp) : ''}send\n`;
  const transport = likeTheGateway ? 'tcp' : 'udp';
  return dnsperf(dns, Array.from({ length: hosts }, update), `-m ${transport} -n 1 -l ${seconds}`);
}

/** UPDATEs per second over TCP that are the gateway's for an unchanged host, and write nothing. */
export async function dnsperfUnchangedRate(dns, { seconds, hosts }) {
  const held = new Map(
    (await dns.transfer(DIRECT_ZONE)).map(({ name, type, data }) => [`${name} ${type}`, data]),
  );
  const update = (_, index) => {
    const host = hostName(index, DIRECT_ZONE);
    const lines = [
      DIRECT_ZONE,
      `prohibit ${host}. CNAME`,
      `prohibit ${host}. NS`,
      `prohibit ${DIRECT_ZONE}. DNAME`,
      ...['A', 'TXT'].map((type) => `require ${host}. ${type} ${held.get(`${host} ${type}`)}`),
      ...[Type.A, Type.TXT].map((type) => {
        const { data } = proveRight(host, type);
        return `delete ${host}. ${formatType(type)} ${formatRecordData(type, data)}`;
      }),
    ];
    return `${lines.join('\n')}\nsend\n`;
  };
  const before = await dns.serial(DIRECT_ZONE);
  const rate = await dnsperf(dns, Array.from({ length: hosts }, update), `-m tcp -l ${seconds}`);
  check((await dns.serial(DIRECT_ZONE)) === before, "dnsperf's unchanged hosts were written");
  return rate;
}

async function dnsperf(dns, updates, options) {
  const file = join(dns.folder, 'dnsperf');
  writeFileSync(file, updates.join(''));
  // dnsperf reads no key file. This key is a constant of the tests, and no secret.
  const key = `${GATEWAY_KEY.algorithm}:${GATEWAY_KEY.name}:${GATEWAY_KEY.secret}`;
  const server = `-s 127.0.0.1 -p ${dns.port} -y ${key}`;
  const load = `-u -q ${CONNECTIONS} ${options}`;
  const output = await runOk('dnsperf', [...`${server} ${load}`.split(' '), '-d', file]);
  check(
    /NOERROR \d+ \(100\.00%\)/.test(output) && /lost:\s+0 /.test(output),
    `dnsperf met errors:\n${output}`,
  );
  return Number(/Updates per second:\s+([\d.]+)/.exec(output)[1]);
}

/** Requests per second that Koa and its router answer with a fixed line, once warm. */
export function bareKoaRate({ seconds }) {
  return using(
    launch(process.execPath, [join(import.meta.dirname, 'bare-koa.js')]),
    async (koa) => {
      const url = `${await koa.until('it listens', () => koa.stdout.trim())}/update`;
      await wrk(url, { seconds: 2 });
      return (await wrk(url, { seconds })).rate;
    },
  );
}

/** The median time of one nsupdate process that changes one address. */
export async function nsupdateTime(dns) {
  pass++;
  const change = (index) => {
    const host = hostName(index, DIRECT_ZONE);
    return dns.nsupdate(DIRECT_ZONE, `delete ${host} A`, `add ${host} A ${addressOf(index, pass)}`);
  };
  return median(await repeat(51, (index) => milliseconds(() => change(index))));
}

export function digTime(dns, zone) {
  const args = ['-r', '@127.0.0.1', '-p', String(dns.port), zone, 'AXFR'];
  return milliseconds(() => runOk('dig', args, { stdio: 'ignore' }));
}
