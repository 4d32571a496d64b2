import type { Protocol } from '../server/protocol.js';
import { classic } from './classic.js';

/** The caller's own address. */
export const checkip: Protocol = {
  ...classic,
  name: 'checkip',
  paths: ['/checkip'],

  answer(http) {
    http.checkFormat();
    // Clients publish what this tells them.
    http.checkClient();
    const { text, family } = http.client;
    const format = http.format();
    const sentence = `Current IP Address: ${text}`;
    const bodies = {
      text,
      json: JSON.stringify({ code: 'good', message: sentence, ip: text, family }),
      // Clients take the first thing on this page that looks like an address, so it stays bare.
      html: `<!doctype html><html lang="en"><head><title>Current IP Check</title></head><body>${sentence}</body></html>`,
    };
    http.send(200, format, `${bodies[format]}\n`);
  },
};
