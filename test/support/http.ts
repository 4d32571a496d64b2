import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { connect } from 'node:net';

/** A query string from an object, leaving out undefined values. */
export function query(parameters) {
  return new URLSearchParams(
    Object.entries(parameters).filter(([, value]) => value !== undefined),
  ).toString();
}

/** Sends a request with its path exactly as given. `basic` is [user, password]. */
export function send(
  base,
  path,
  { basic = undefined, json = undefined, body = undefined, headers = {}, ...options } = {},
) {
  const payload = json === undefined ? body : JSON.stringify(json);
  const request = base.startsWith('https') ? httpsRequest : httpRequest;
  const allHeaders = {
    ...(basic && { authorization: `Basic ${Buffer.from(basic.join(':')).toString('base64')}` }),
    ...(json !== undefined && { 'content-type': 'application/json' }),
    ...headers,
  };
  return new Promise((resolve, reject) => {
    const method = payload === undefined ? 'GET' : 'POST';
    request(base, { path, method, headers: allHeaders, agent: false, ...options }, (response) => {
      let text = '';
      response.setEncoding('utf8').on('data', (chunk) => (text += chunk));
      response.on('error', reject).on('end', () =>
        resolve({
          status: response.statusCode,
          headers: response.headers,
          text,
          /** The status and the first line, such as `200 good 192.0.2.1`. */
          line: `${response.statusCode} ${text.split('\n')[0]}`,
          json: () => JSON.parse(text),
        }),
      );
    })
      .on('error', reject)
      .end(payload);
  });
}

/** Sends raw bytes, and returns all that comes back until the server closes. */
export function sendRaw(base, bytes, { halfClose = false } = {}) {
  const { hostname, port } = new URL(base);
  return new Promise((resolve) => {
    let text = '';
    const socket = connect(Number(port), hostname);
    socket
      .on('data', (chunk) => (text += chunk))
      .on('error', () => {})
      .on('close', () => resolve(text));
    if (halfClose) socket.end(bytes);
    else socket.write(bytes);
  });
}
