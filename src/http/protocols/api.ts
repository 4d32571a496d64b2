import type { HttpRequest } from '../server/http-request.js';
import { noteError, type Protocol } from '../server/protocol.js';
import { statusOf } from '../server/status.js';

let answering: Promise<{ answerApi(http: HttpRequest): Promise<void> }> | undefined;

/** PowerDNS's zones API. Its code is loaded with its first request. */
export const api: Protocol = {
  name: 'api',
  // Not all below /api, where nsddyn has a path.
  paths: ['/api', '/api/docs', '/api/v1{/*route}'],
  readsOwnBody: true,
  checksOwnMethod: true,

  async answer(http) {
    await (await (answering ??= import('../api/answer.js'))).answerApi(http);
  },

  sendError(http, failure) {
    noteError(http, failure);
    http.send(statusOf(failure), 'json', JSON.stringify({ error: failure.message }));
  },
};
