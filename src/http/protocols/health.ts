import { Refusal } from '../../errors/refusal.js';
import type { Dialect } from '../server/protocol.js';
import { classic } from './classic.js';

/** `/healthz`: the process answers. `/readyz`: so does a DNS server. */
export const health: Dialect = {
  ...classic,
  name: 'health',
  paths: ['/healthz', '/readyz'],

  async answer(visit) {
    let message = 'ok';
    if (/^\/readyz/i.test(visit.target.path)) {
      const servers = await visit.gateway.probe();
      const down = servers.filter(({ up }) => !up).map(({ server }) => server);
      if (down.length > 0) {
        const logDetail = `no answer from ${down.join(', ')}`;
        // Were one dead primary enough, a load balancer would drop every gateway, and all zones with them.
        if (down.length === servers.length) throw new Refusal('unreachable', { logDetail });
        visit.summary.detail = logDetail;
        message = `degraded: ${down.length} of ${servers.length} DNS servers do not answer`;
      }
    }
    if (visit.format() === 'json')
      visit.send(200, 'json', `${JSON.stringify({ code: 'good', message })}\n`);
    else visit.send(200, 'text', `${message}\n`);
  },
};
