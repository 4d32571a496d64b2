import { DAY, SECRET_PLACEHOLDER, urlOf, type Recipe, type Setup } from './recipe.js';

// These devices are set up in a web form. All use the dyndns2 URL, which leaves an address family
// that it does not mention alone whatever missing_address says.

const FRITZBOX_MENU =
  'Open Internet › Permit Access › DynDNS and choose the user-defined provider.';

function fritzboxFields(setup: Setup, ipv6: string) {
  return {
    'Update URL': urlOf(setup, `/nic/update?hostname=<domain>&myip=<ipaddr>&${ipv6}`),
    'Domain name': setup.host,
    Username: setup.user,
    Password: SECRET_PLACEHOLDER,
  };
}

const fritzbox: Recipe = {
  id: 'fritzbox',
  name: 'Fritz!Box',
  instruct: (setup) => ({
    where: FRITZBOX_MENU,
    fields: fritzboxFields(setup, 'myipv6=<ip6addr>'),
    repeats: 'never',
    notes: [
      'Leave the words in angle brackets as they are: the box fills them in. It calls each time it connects.',
      'The box looks its name up a few minutes later and reports an error if it sees the old address. `record_ttl = 60` on the gateway avoids that.',
    ],
  }),
};

const fritzboxPrefix: Recipe = {
  id: 'fritzbox-prefix',
  name: 'Fritz!Box, IPv6 prefix',
  instruct: (setup) => ({
    where: FRITZBOX_MENU,
    fields: fritzboxFields(setup, 'ipv6prefix=<ip6lanprefix>&unused=<ip6addr>'),
    repeats: 'never',
    notes: [
      "This is for a server behind the box. The name gets the box's IPv4 address, and its AAAA record keeps its host bits and moves to the new prefix.",
      `Set the server's full IPv6 address once beforehand, with \`${urlOf(setup, `/nic/update?hostname=${setup.host}&myipv6=ADDRESS`)}\`.`,
      'The gateway ignores `unused`. It is there because boxes are reported to fill in the prefix only beside `<ip6addr>`.',
      'To move more hosts in the same call, add their names after `<domain>`, with commas between them.',
    ],
  }),
};

const synology: Recipe = {
  id: 'synology',
  name: 'Synology DSM',
  instruct: (setup) => ({
    where:
      'Open Control Panel › External Access › DDNS. Save the query URL under Customize Provider, then add an entry with that provider.',
    fields: {
      'Query URL': urlOf(setup, '/nic/update?hostname=__HOSTNAME__&myip=__MYIP__'),
      Hostname: setup.host,
      'Username/Email': setup.user,
      'Password/Key': SECRET_PLACEHOLDER,
    },
    repeats: 'never',
    notes: ["DSM's Task Scheduler can run the command of the curl recipe."],
  }),
};

const pfsense: Recipe = {
  id: 'pfsense',
  name: 'pfSense',
  instruct: (setup) => ({
    where: 'Open Services › Dynamic DNS and add a client.',
    fields: {
      'Service Type': 'Custom',
      'Interface to monitor': 'WAN',
      ...(setup.scheme === 'https' && { 'Verify SSL/TLS Certificate Trust': 'on' }),
      Username: setup.user,
      Password: SECRET_PLACEHOLDER,
      'Update URL': urlOf(setup, `/nic/update?hostname=${setup.host}&myip=%IP%`),
      'Result Match': 'good %IP%|nochg %IP%',
      'Max Cache Age': '1',
    },
    // It looks once a day, and may find its last update just short of a day old.
    repeats: 2 * DAY,
    notes: [
      'Without Result Match, pfSense treats every reply as a success.',
      'For IPv6, add a second client of the type Custom (v6) with the same values.',
    ],
  }),
};

const opnsense: Recipe = {
  id: 'opnsense',
  name: 'OPNsense',
  instruct: (setup) => ({
    where:
      'Install the `os-ddclient` plugin. Under Services › Dynamic DNS › Settings, choose the native backend and add an account.',
    fields: {
      Service: 'custom',
      Protocol: 'Custom GET',
      Server: urlOf(setup, '/nic/update?hostname=__HOSTNAME__&myip=__MYIP__'),
      Username: setup.user,
      Password: SECRET_PLACEHOLDER,
      'Hostname(s)': setup.host,
      'Check ip method': 'Interface [IPv4]',
      'Interface to monitor': 'WAN',
    },
    repeats: 'never',
    notes: ['For IPv6, add a second account that checks with Interface [IPv6].'],
  }),
};

const unifi: Recipe = {
  id: 'unifi',
  name: 'UniFi',
  instruct: ({ server, path, host, user }) => ({
    where: 'Open Settings › Internet, choose the WAN, and create a Dynamic DNS entry.',
    fields: {
      Service: 'custom',
      Hostname: host,
      Username: user,
      Password: SECRET_PLACEHOLDER,
      Server: `${server}${path}/nic/update?hostname=%h&myip=%i`,
    },
    repeats: 30 * DAY,
    notes: [
      'Enter the server without https://. UniFi runs inadyn over HTTPS, so the gateway needs a certificate that it trusts.',
      "The form has no field for the repeat interval, so inadyn's default applies.",
    ],
  }),
};

export const APPLIANCES = [fritzbox, fritzboxPrefix, synology, pfsense, opnsense, unifi];
