import type { Visit } from '../server/http-request.js';
import { noteRefusal, type Dialect } from '../server/protocol.js';

let answering: Promise<{ answerCall(visit: Visit): Promise<void> }> | undefined;

/** PowerDNS's zones API. Its code is loaded with its first request. */
export const api: Dialect = {
  name: 'api',
  // Not all below /api, where nsddyn has a path.
  paths: ['/api', '/api/docs', '/api/v1{/*route}'],
  readsOwnBody: true,
  checksOwnMethod: true,

  async answer(visit) {
    await (await (answering ??= import('../api/answer.js'))).answerCall(visit);
  },

  refuse(visit, refusal) {
    noteRefusal(visit, refusal);
    visit.send(refusal.status, 'json', JSON.stringify({ error: refusal.message }));
  },
};
