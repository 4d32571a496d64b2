import { GatewayError } from '../../errors/gateway-error.js';
import type { Protocol } from '../server/protocol.js';
import { classic } from './classic.js';

/** `/healthz`: the process answers. `/readyz`: so does a DNS server. */
export const health: Protocol = {
  ...classic,
  name: 'health',
  paths: ['/healthz', '/readyz'],

  async answer(http) {
    let message = 'ok';
    if (/^\/readyz/i.test(http.target.path)) {
      const servers = await http.gateway.probe();
      const down = servers.filter(({ up }) => !up).map(({ server }) => server);
      if (down.length > 0) {
        const logDetail = `no answer from ${down.join(', ')}`;
        // Were one dead primary enough, a load balancer would drop every gateway, and all zones with them.
        if (down.length === servers.length) throw new GatewayError('unreachable', { logDetail });
        http.summary.detail = logDetail;
        message = `degraded: ${down.length} of ${servers.length} DNS servers do not answer`;
      }
    }
    if (http.format() === 'json')
      http.send(200, 'json', `${JSON.stringify({ code: 'good', message })}\n`);
    else http.send(200, 'text', `${message}\n`);
  },
};
