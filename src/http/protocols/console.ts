import type { Protocol } from '../server/protocol.js';
import { classic } from './classic.js';

/** The console at `/admin`. It is loaded with its first visitor, so that devices do not pay for it. */
export const adminConsole: Protocol = {
  ...classic,
  name: 'console',
  paths: ['/admin{/:page}'],
  readsOwnBody: true,

  async answer(http, { page }) {
    const { serveConsole } = await import('../ui/console/console.js');
    await serveConsole(http, page);
  },
};
