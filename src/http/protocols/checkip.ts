import type { Dialect } from '../server/protocol.js';
import { classic } from './classic.js';

/** The caller's own address. */
export const checkip: Dialect = {
  ...classic,
  name: 'checkip',
  paths: ['/checkip'],

  answer(visit) {
    visit.checkFormat();
    // Clients publish what this tells them.
    visit.checkClient();
    const { text, family } = visit.client;
    const format = visit.format();
    const sentence = `Current IP Address: ${text}`;
    const bodies = {
      text,
      json: JSON.stringify({ code: 'good', message: sentence, ip: text, family }),
      // Clients take the first thing on this page that looks like an address, so it stays bare.
      html: `<!doctype html><html lang="en"><head><title>Current IP Check</title></head><body>${sentence}</body></html>`,
    };
    visit.send(200, format, `${bodies[format]}\n`);
  },
};
