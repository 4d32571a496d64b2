import { HOUR, lines, SECRET_PLACEHOLDER, urlOf, type Recipe } from './recipe.js';

// These routers are set up with text, at a console or in a file.

const cisco: Recipe = {
  id: 'cisco',
  name: 'Cisco IOS',
  instruct(setup) {
    const { host, user, repeatHours } = setup;
    // One release cuts a password before the `@` of a URL to 15 characters.
    const login = `username=${encodeURIComponent(user)}&password=${SECRET_PLACEHOLDER}`;
    return {
      where: 'Enter this in configuration mode, with your WAN interface in place of `Dialer0`.',
      files: {
        Configuration: lines(
          'ip ddns update method dyndns',
          ' HTTP',
          `  add ${urlOf(setup, `/nic/update?hostname=<h>&myip=<a>&${login}`)}`,
          `  remove ${urlOf(setup, `/nic/delete?hostname=<h>&${login}`)}`,
          '  exit',
          ` interval maximum ${Math.floor(repeatHours / 24)} ${repeatHours % 24} 0 0`,
          ' exit',
          'interface Dialer0',
          ` ip ddns update hostname ${host}`,
          ' ip ddns update dyndns',
        ),
      },
      repeats: repeatHours * HOUR,
      notes: [
        'Press Ctrl-V before each `?`, or IOS shows its help and drops the character.',
        'The secret is part of the URL here: percent-encode anything in it but letters and digits.',
      ],
    };
  },
};

const openwrt: Recipe = {
  id: 'openwrt',
  name: 'OpenWrt',
  instruct: ({ scheme, server, path, host, user, repeatHours }) => ({
    where: 'Install `ddns-scripts`, add this section, and run `service ddns restart`.',
    files: {
      '/etc/config/ddns': lines(
        "config service 'dyndns'",
        "  option enabled '1'",
        `  option update_url '${scheme}://[USERNAME]:[PASSWORD]@${server}${path}/nic/update?hostname=[DOMAIN]&myip=[IP]'`,
        scheme === 'https' && "  option use_https '1'",
        scheme === 'https' && "  option cacert '/etc/ssl/certs/ca-certificates.crt'",
        `  option domain '${host}'`,
        `  option lookup_host '${host}'`,
        `  option username '${user}'`,
        `  option password '${SECRET_PLACEHOLDER}'`,
        "  option interface 'wan'",
        "  option ip_source 'network'",
        "  option ip_network 'wan'",
        `  option force_interval '${repeatHours}'`,
        "  option force_unit 'hours'",
      ),
    },
    repeats: repeatHours * HOUR,
    notes: [
      "For IPv6, add a second section under another name, with `option use_ipv6 '1'` and `wan6` in place of `wan`.",
    ],
  }),
};

const mikrotik: Recipe = {
  id: 'mikrotik',
  name: 'MikroTik RouterOS',
  instruct: (setup) => ({
    where: 'Paste this into a terminal.',
    files: {
      Commands: lines(
        '/system script add name=dyndns source={',
        `  /tool fetch url="${urlOf(setup, `/nic/update\\3Fhostname=${setup.host}`)}" \\`,
        `    user="${setup.user}" password="${SECRET_PLACEHOLDER}" output=none${setup.scheme === 'https' ? ' check-certificate=yes' : ''}`,
        '}',
        '/system scheduler add name=dyndns interval=5m on-event=dyndns',
      ),
    },
    repeats: 300,
    notes: [
      'The gateway publishes the address that the request comes from.',
      '`\\3F` is a question mark, written so that the terminal does not answer it with help.',
      ...(setup.scheme === 'https'
        ? ["The router must trust the CA that signed the gateway's certificate."]
        : []),
    ],
  }),
};

export const CONSOLES = [cisco, openwrt, mikrotik];
