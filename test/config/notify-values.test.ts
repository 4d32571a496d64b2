import { expect, test } from 'vitest';
import { parseSettings } from '../../src/config/settings.js';

const parse = (text, env = {}) =>
  parseSettings({
    file: { path: '/etc/dyndns/dyndns.cfg', text: `dns_server = 127.0.0.1\n${text}` },
    env,
  });
const SENDER = 'mail_from = dns@example.test';

test('targets and a mail server are read with their logins', () => {
  expect(
    parse(`notify = https://me:a%2Cb@hook.test/a@b, NTFY+https://:tk@ntfy.test/topic, mailto:ops@example.test
      smtp_url = smtp://me%40example.test:a%23b@[::1]?sslrootcert=ca.pem\n${SENDER}`),
  ).toMatchObject({
    notify: [
      { kind: 'webhook', url: 'https://hook.test/a@b', login: 'me:a,b' },
      { kind: 'ntfy', url: 'https://ntfy.test/topic', login: ':tk' },
      { kind: 'mail', address: 'ops@example.test' },
    ],
    smtp_url: {
      host: '::1',
      port: 587,
      tls: 'starttls',
      login: { user: 'me@example.test', pass: 'a#b' },
      caFile: '/etc/dyndns/ca.pem',
    },
  });
});

test.each([
  'My DNS <a@b.test>',
  '"My DNS" <a@b.test>',
  '"My DNS <a@b.test>"',
  `'"My DNS" <a@b.test>';`,
])('mail_from = %s', (text) =>
  expect(parse(`mail_from = ${text}`).mail_from).toEqual({ name: 'My DNS', address: 'a@b.test' }),
);

test.each([
  ['notify = hook.test/hidden', 'notify must be like https://'],
  ['notify = https://a.test/x, ftp://b.test/hidden', 'notify entry 2 must be like'],
  ['notify = https://a.test/hidden https://b.test/x', 'with commas between targets'],
  ['notify = https://a.test/hidden;https://b.test/x', 'with commas between targets'],
  ['notify = https://me:hidden%zz@a.test/', 'notify must be like'],
  ['notify = https://hidden:123/456@a.test/', 'has an @ after its port'],
  ['notify = ntfy+https://hidden.test', 'needs a topic'],
  ['notify = mailto:a@b.test?bcc=hidden@b.test', 'one mail address'],
  ['notify = mailto:hidden@b.test', 'needs smtp_url and mail_from'],
  ['notify_on = device.hidden', 'must be one of device.silent'],
  ['notify_secret = whsec_hidden', 'at least 16 bytes in base64'],
  ['notify_secret = hiddenhiddenhiddenhiddenhidden', 'at least 16 bytes in base64'],
  ['smtp_url = me:hidden@mail.test', 'must be like smtp://'],
  ['smtp_url = smtp://me:1/hidden@mail.test', 'must be like smtp://'],
  ['smtp_url = smtp://hidden@mail.test', 'both a user and a password'],
  ['smtp_url = smtp://:hidden@mail.test', 'both a user and a password'],
  ['smtp_url = smtp://me:hidden@mail.test?tlsoff', 'takes only sslrootcert=FILE or tls=off'],
  ['smtp_url = smtp://me:hidden@mail.test?tls=off', 'cannot have tls=off'],
  ['smtp_url = smtp://me:hidden@mail.test', 'smtp_url needs mail_from'],
  ['mail_from = hidden', 'must be like dns@example.org'],
  ['silent_after = 2', 'must be auto, never, or a number with'],
  ['silent_after = 0s', 'must be auto, never, or a number with'],
])('%s is an error that does not repeat the value', (line, fault) => {
  expect(() => parse(line)).toThrow(fault);
  expect(() => parse(line)).not.toThrow('hidden');
});
