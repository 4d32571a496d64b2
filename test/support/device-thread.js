// The device of `startDevice` in heavy-requests.ts.
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';

const { url, auth } = workerData;
const replies = new Set();
let [isRunning, longestWait, address] = [true, 0, ''];
parentPort.once('message', () => (isRunning = false));

function update() {
  return new Promise((resolve, reject) =>
    get(`${url}&ip=${address}`, { auth, agent: false }, resolve).on('error', reject),
  ).then(async (reply) => `${reply.statusCode} ${await text(reply)}`, String);
}

for (let step = 0; isRunning || step < 2; step++) {
  address = `198.18.${(step >> 8) & 255}.${step & 255}`;
  const start = performance.now();
  const reply = await update();
  // The first request warms up this thread, and may repeat the last address of an earlier device.
  if (step === 0) parentPort.postMessage('started');
  else {
    longestWait = Math.max(longestWait, performance.now() - start);
    replies.add(reply.replace(` ${address}\n`, ''));
  }
  await sleep(10);
}
parentPort.postMessage({ replies: [...replies], longestWait, address });
