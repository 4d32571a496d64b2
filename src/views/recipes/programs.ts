import { HOUR, lines, SECRET_PLACEHOLDER, urlOf, type Recipe } from './recipe.js';

const ddclient: Recipe = {
  id: 'ddclient',
  name: 'ddclient',
  instruct: (setup) => ({
    where: 'Save this with mode 600 and restart ddclient.',
    files: {
      '/etc/ddclient.conf': lines(
        'daemon=300',
        `ssl=${setup.scheme === 'https' ? 'yes' : 'no'}`,
        'use=web',
        `web=${urlOf(setup, '/checkip')}`,
        'protocol=dyndns2',
        `server=${setup.server}`,
        `script=${setup.path}/nic/update`,
        `max-interval=${setup.repeatHours}h`,
        `login=${setup.user}`,
        `password='${SECRET_PLACEHOLDER}'`,
        setup.host,
      ),
    },
    repeats: setup.repeatHours * HOUR,
    notes: ['Without `max-interval`, ddclient repeats an address only every 25 to 30 days.'],
  }),
};

const inadyn: Recipe = {
  id: 'inadyn',
  name: 'inadyn',
  instruct: ({ scheme, server, path, host, user, repeatHours }) => ({
    where: 'Save this with mode 600 and restart inadyn.',
    files: {
      '/etc/inadyn.conf': lines(
        'period = 300',
        `forced-update = ${repeatHours * HOUR}`,
        'custom dyndns-gateway {',
        `  ssl = ${String(scheme === 'https')}`,
        `  ddns-server = "${server}"`,
        `  ddns-path = "${path}/nic/update?hostname=%h&myip=%i"`,
        `  checkip-server = "${server}"`,
        `  checkip-path = "${path}/checkip"`,
        `  checkip-ssl = ${String(scheme === 'https')}`,
        `  hostname = "${host}"`,
        `  username = "${user}"`,
        `  password = "${SECRET_PLACEHOLDER}"`,
        '}',
      ),
    },
    repeats: repeatHours * HOUR,
    notes: ['inadyn exits when a login or a name is refused. Restart it once that is fixed.'],
  }),
};

const curl: Recipe = {
  id: 'curl',
  name: 'curl with cron',
  instruct: (setup) => ({
    where: 'Save both files, the first with mode 600. It keeps the secret out of the process list.',
    files: {
      '/etc/dyndns.curl': lines(
        `url = "${urlOf(setup, `/nic/update?hostname=${setup.host}`)}"`,
        `user = "${setup.user}:${SECRET_PLACEHOLDER}"`,
        'max-time = 30',
        'fail',
        'silent',
        'show-error',
      ),
      '/etc/cron.d/dyndns-update': '*/5 * * * * root curl -4 --config /etc/dyndns.curl >/dev/null',
    },
    repeats: 300,
    notes: [
      'The gateway publishes the address that the request comes from. For IPv6, add a second cron line with `-6`.',
      'curl prints only failures, which cron then mails.',
    ],
  }),
};

const lego: Recipe = {
  id: 'lego',
  name: 'lego or Traefik',
  instruct: (setup) => ({
    where:
      'This gets a certificate by a DNS challenge, and sets no address. Give either program these variables.',
    files: {
      Environment: lines(
        `HTTPREQ_ENDPOINT=${urlOf(setup, '/acme')}`,
        `HTTPREQ_USERNAME=${setup.user}`,
        `HTTPREQ_PASSWORD=${SECRET_PLACEHOLDER}`,
        'LEGO_DISABLE_CNAME_SUPPORT=true',
      ),
      'lego command': `lego --dns httpreq --domains '${setup.host}' --email you@example.org run`,
      'traefik.yml': lines(
        'certificatesResolvers:',
        '  dyndns:',
        '    acme:',
        '      email: you@example.org',
        '      storage: acme.json',
        '      dnsChallenge:',
        '        provider: httpreq',
      ),
    },
    notes: [
      'The gateway follows a CNAME at `_acme-challenge` itself and refuses any other name, so lego must not follow it first.',
      'Traefik uses the resolver only for routers that name it in `tls.certResolver`.',
      "A key needs permission to change TXT records at `_acme-challenge` below its host. BIND's `selfsub` grants that; `self` does not.",
    ],
  }),
};

export const PROGRAMS = [ddclient, inadyn, curl, lego];
