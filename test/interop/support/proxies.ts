import { once } from 'node:events';
import { chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { connect as connectTls } from 'node:tls';
import { send } from '../../support/http.js';
import { freePort, launch, temporaryFolder } from '../../support/processes.js';
import { selfSigned } from '../../support/self-signed.js';
import { shipped } from './shipped.js';

/** The server name in the shipped files. */
export const SITE = 'dyndns.example.org';
/** Where requests come from. The proxy itself connects from 127.0.0.1. */
export const CALLER = '127.0.0.9';

const APACHE_MODULES =
  'mpm_event authz_core alias env filter deflate headers proxy proxy_http ssl'.split(' ');

/** Apache with the defaults of Debian's that matter here: logs with queries, compression, CGI. */
function apache({ folder, port, write }, site) {
  const modules = APACHE_MODULES.map(
    (name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`,
  );
  const config = String.raw`${modules.join('\n')}
    ServerRoot ${folder}
    DefaultRuntimeDir ${folder}
    PidFile apache.pid
    ServerName ${SITE}
    Listen 127.0.0.1:${port}
    User nobody
    Group nogroup
    DocumentRoot /
    ErrorLog error.log
    LogFormat "%h %l %u %t \"%r\" %>s %O \"%{Referer}i\" \"%{User-Agent}i\"" combined
    LogFormat "%v:%p %h %l %u %t \"%r\" %>s %O \"%{Referer}i\" \"%{User-Agent}i\"" vhost_combined
    CustomLog other-vhosts.log vhost_combined
    AddOutputFilterByType DEFLATE text/html text/plain
    ScriptAlias /cgi-bin/ ${folder}/cgi-bin/
    <Directory />
      Require all denied
    </Directory>
    ${site}`;
  // Apache signals its whole process group when it stops.
  return launch('apache2', ['-DFOREGROUND', '-f', write('apache.conf', config)], {
    env: { APACHE_LOG_DIR: folder },
    detached: true,
  });
}

const includePath = ({ write, upstream }) =>
  `Include ${write('path.conf', shipped('apache/dyndns-path.conf', upstream))}`;

const APACHE_CDN = { 'RequestHeader unset X-Forwarded-For': '' };

const virtualHost = (lines) => `<VirtualHost *>\nServerName ${SITE}\n${lines}\n</VirtualHost>`;

const certificatePaths = ({ cert, key }) => ({
  '/etc/ssl/certs/dyndns.pem': cert,
  '/etc/ssl/private/dyndns.key': key,
});

/** Each shipped configuration: how it is reached, and how its program is started. */
export const PROXIES = {
  apachePath: {
    name: 'Apache, under a path of every site',
    behindCdn: APACHE_CDN,
    scheme: 'http',
    mount: '/dyndns',
    launch: (place) => apache(place, `${includePath(place)}\n${virtualHost('')}`),
  },
  apachePathInSite: {
    name: 'Apache, under a path of one site',
    behindCdn: APACHE_CDN,
    scheme: 'http',
    mount: '/cgi-bin/dyndns.pl',
    launch: (place) =>
      apache(place, virtualHost(`CustomLog access.log combined\n${includePath(place)}`)),
  },
  apacheVhost: {
    name: 'Apache, as a virtual host',
    behindCdn: APACHE_CDN,
    needsHost: true,
    scheme: 'https',
    mount: '',
    launch: (place) =>
      apache(
        place,
        shipped('apache/dyndns-vhost.conf', {
          ...place.upstream,
          ...certificatePaths(place.certificate),
          '*:443': `*:${place.port}`,
        }),
      ),
  },
  nginx: {
    name: 'nginx',
    behindCdn: { '$remote_addr;': '$proxy_add_x_forwarded_for;' },
    scheme: 'https',
    mount: '',
    launch({ folder, port, write, upstream, certificate }) {
      const site = shipped('deploy/nginx.conf', {
        ...upstream,
        ...certificatePaths(certificate),
        'listen 443': `listen 127.0.0.1:${port}`,
        'listen [::]:443': `listen [::1]:${port}`,
        '/var/log/nginx': folder,
      });
      const temporaryPaths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
        (kind) => `${kind}_temp_path ${folder}/${kind};`,
      );
      // Its workers keep large bodies there, and under root they run as another user.
      chmodSync(folder, 0o711);
      const config = `daemon off; pid ${folder}/nginx.pid; error_log stderr; events {}
        http {
          ${temporaryPaths.join(' ')}
          access_log ${folder}/access.log;
          gzip on; gzip_types text/plain; gzip_min_length 1;
          ${site}
        }`;
      return launch('nginx', ['-e', 'stderr', '-c', write('nginx.conf', config)]);
    },
  },
  caddy: {
    name: 'Caddy',
    behindCdn: { '#trusted_proxies 203.0.113.0/24': `trusted_proxies ${CALLER}` },
    needsHost: true,
    // Version 2.6 ends a reply properly even if the gateway did not.
    hidesCuts: true,
    scheme: 'https',
    mount: '',
    launch({ folder, port, write, upstream, certificate: { cert, key } }) {
      // Left to itself, Caddy would ask a public CA for the certificate and open an admin port.
      const config = shipped('deploy/Caddyfile', {
        ...upstream,
        '\n{\n': '\n{\nadmin off\nauto_https off\nocsp_stapling off\n',
        'https:// {': `https://:${port} {\nbind 127.0.0.1`,
        [`${SITE} {`]: `https://${SITE}:${port} {\nbind 127.0.0.1\ntls ${cert} ${key}`,
      });
      return launch('caddy', ['run', '--config', write('Caddyfile', config)], {
        env: { HOME: folder, XDG_CONFIG_HOME: folder, XDG_DATA_HOME: folder },
      });
    },
  },
};

/** Starts one of `PROXIES` in front of a loopback port. Paths are given without its mount. */
export async function startProxy(kind, upstreamPort, edits = {}) {
  const { path: folder, remove } = temporaryFolder();
  const port = await freePort();
  const certificate = await selfSigned(folder, SITE);
  const write = (name, text) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const upstream = { '127.0.0.1:8245': `127.0.0.1:${upstreamPort}`, ...edits };
  const running = kind.launch({ folder, port, write, upstream, certificate });
  const route = { localAddress: CALLER, servername: SITE, ca: certificate.ca };
  const proxy = {
    host: `${SITE}:${port}`,
    url: `${kind.scheme}://127.0.0.1:${port}${kind.mount}`,
    send: (path, { mount = kind.mount, headers = {}, ...options } = {}) =>
      send(proxy.url, mount + path, {
        ...route,
        ...options,
        headers: { host: proxy.host, ...headers },
      }),
    /** Sends an HTTP/1.0 request, and returns all that comes back until the proxy closes. */
    async sendOld(path, headerLines) {
      const open = kind.scheme === 'https' ? connectTls : connect;
      const socket = open({ host: '127.0.0.1', port, ...route });
      let text = '';
      socket.on('data', (chunk) => (text += chunk));
      socket.write([`GET ${kind.mount}${path} HTTP/1.0`, ...headerLines, '', ''].join('\r\n'));
      await once(socket, 'close');
      return text;
    },
    /** All that the program has logged, to any file or stream. */
    logs: () =>
      readdirSync(folder)
        .filter((name) => name.endsWith('.log'))
        .map((name) => readFileSync(join(folder, name), 'utf8'))
        .concat(running.stdout, running.stderr)
        .join('\n'),
    async stop() {
      await running.stop();
      remove();
    },
  };
  try {
    await running.until(`${kind.name} answers`, () => proxy.send('/healthz'));
  } catch (error) {
    remove();
    throw error;
  }
  return proxy;
}
