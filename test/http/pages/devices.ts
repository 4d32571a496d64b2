// How each device turns its recipe into a request, and which reply it treats as success.

const fill = (template, values) =>
  Object.entries(values).reduce((text, [name, value]) => text.replaceAll(name, value), template);

/** The value of `name` in a settings file, whichever way the file quotes it. */
const setting = (text, name) =>
  new RegExp(`(?:^|\\s)${name}(?: ?= ?| )["']?([^"'\\s]*)`).exec(text)[1];

const byStatus = ({ status }) => status === 200;
const byFirstWord = ({ text }) => /^(good|nochg)\b/.test(text);
const byInadyn = ({ status, text }) =>
  status === 200 && /ok|good|true|updated|nochg|success/i.test(text);

function fritzbox({ fields }, { ipv4, ipv6, prefix }) {
  const values = {
    '<domain>': fields['Domain name'],
    '<ipaddr>': ipv4,
    '<ip6addr>': ipv6,
    '<ip6lanprefix>': prefix,
  };
  return {
    url: fill(fields['Update URL'], values),
    basic: [fields.Username, fields.Password],
    accepts: byStatus,
  };
}

/** By recipe. `challenged` marks a device that sends its login only after a 401. */
export const DEVICES = {
  fritzbox,
  'fritzbox-prefix': fritzbox,
  synology: ({ fields }, { ipv4 }) => ({
    url: fill(fields['Query URL'], { __HOSTNAME__: fields.Hostname, __MYIP__: ipv4 }),
    basic: [fields['Username/Email'], fields['Password/Key']],
    accepts: byFirstWord,
  }),
  pfsense: ({ fields }, { ipv4 }) => ({
    url: fill(fields['Update URL'], { '%IP%': ipv4 }),
    basic: [fields.Username, fields.Password],
    accepts: ({ text }) =>
      fill(fields['Result Match'], { '%IP%': ipv4 }).split('|').includes(text.trim()),
  }),
  opnsense: ({ fields }, { ipv4 }) => ({
    url: fill(fields.Server, { __HOSTNAME__: fields['Hostname(s)'], __MYIP__: ipv4 }),
    basic: [fields.Username, fields.Password],
    accepts: ({ status, text }) => status < 300 && text.trim() !== '',
  }),
  unifi: ({ fields }, { ipv4 }) => ({
    url: `https://${fill(fields.Server, { '%h': fields.Hostname, '%i': ipv4 })}`,
    basic: [fields.Username, fields.Password],
    accepts: byInadyn,
  }),
  cisco: ({ text }, { ipv4, verb = 'add' }) => ({
    url: fill(setting(text, ` ${verb}`), { '<h>': setting(text, 'update hostname'), '<a>': ipv4 }),
    accepts: byStatus,
  }),
  openwrt: ({ text }, { ipv4 }) => ({
    url: fill(setting(text, 'update_url'), {
      '[USERNAME]:[PASSWORD]@': '',
      '[DOMAIN]': setting(text, 'domain'),
      '[IP]': ipv4,
    }),
    basic: [setting(text, 'username'), setting(text, 'password')],
    challenged: true,
    accepts: (reply) => /good|nochg/i.test(reply.text),
  }),
  mikrotik: ({ text }) => ({
    url: fill(setting(text, 'url'), { '\\3F': '?' }),
    basic: [setting(text, 'user'), setting(text, 'password')],
    challenged: true,
    accepts: byStatus,
  }),
  ddclient: ({ text }, { ipv4 }) => ({
    url: `https://${setting(text, 'server')}${setting(text, 'script')}?system=dyndns&hostname=${text.split('\n').at(-1)}&myip=${ipv4}`,
    basic: [setting(text, 'login'), setting(text, 'password')],
    headers: { 'user-agent': 'ddclient/3.10.0' },
    checkUrl: setting(text, 'web'),
    accepts: (reply) => byFirstWord(reply) && reply.text.trim().split('\n').length === 1,
  }),
  inadyn: ({ text }, { ipv4 }) => ({
    url: `https://${setting(text, 'ddns-server')}${fill(setting(text, 'ddns-path'), { '%h': setting(text, 'hostname'), '%i': ipv4 })}`,
    basic: [setting(text, 'username'), setting(text, 'password')],
    checkUrl: `https://${setting(text, 'checkip-server')}${setting(text, 'checkip-path')}`,
    accepts: byInadyn,
  }),
  curl: ({ text }) => ({
    url: setting(text, 'url'),
    basic: setting(text, 'user').split(':'),
    accepts: byStatus,
  }),
  lego: ({ text }, { verb }) => ({
    url: `${setting(text, 'HTTPREQ_ENDPOINT')}/${verb}`,
    basic: [setting(text, 'HTTPREQ_USERNAME'), setting(text, 'HTTPREQ_PASSWORD')],
    json: { fqdn: `_acme-challenge.${setting(text, '--domains')}.`, value: 'proof' },
    accepts: byStatus,
  }),
};
