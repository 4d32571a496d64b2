import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { withGateway } from '../../src/app/with-gateway.js';
import { readSettings } from '../../src/cli/common/config-option.js';
import { showHistory } from '../../src/cli/history/history.js';
import { undo } from '../../src/cli/history/undo.js';
import { commandFolder } from './command.js';
import { folderForTest } from './lifecycle.js';
import { ADMIN, editOf, sourceOf } from './records.js';

/** The commands of the history in this process, with a new store unless the settings name one. */
export function historyCommands(dns, settings = {}) {
  const store = settings.history ?? join(folderForTest(), 'history.db');
  const folder = commandFolder(dns, { data_dir: folderForTest(), ...settings, history: store });
  // Opening a store takes longer than most changes, so all work but that of commands shares a gateway.
  const opened = new Promise((resolve) => {
    const ended = new Promise((end) => onTestFinished(() => (end(), running)));
    const running = withGateway(
      readSettings({ config: folder.config }),
      (gateway) => (resolve(gateway), ended),
    );
  });
  async function use(work) {
    const gateway = await opened;
    const { recorder } = gateway.history;
    try {
      return await work(gateway);
    } finally {
      await recorder?.flush(30_000);
      await recorder?.trim();
    }
  }
  const history = (options = {}, name = undefined) =>
    folder.run((flags) => showHistory(name, flags), options);
  return {
    ...{ ...folder, store, use, history },
    events: async (options, name) =>
      JSON.parse((await history({ json: true, ...options }, name)).stdout).events,
    undo: (ids, options) => folder.run((flags) => undo([ids].flat().map(String), flags), options),
    /** Makes edits as `editOf` reads them, and returns their event's ID. */
    async edit(zone, ...lines) {
      const edits = lines.map((line) => editOf(zone, line));
      return (await use(({ records }) => records.edit(zone, edits, { principal: ADMIN }))).event;
    },
    async apply(zone, text) {
      const [source, options] = [await sourceOf(zone, text), { principal: ADMIN, force: true }];
      return (await use(({ records }) => records.apply(zone, source, options))).event;
    },
  };
}

/** A time after all events so far, and not after any later one. */
export async function timeBetweenEvents() {
  const time = Date.now() + 1;
  while (Date.now() < time) await new Promise(setImmediate);
  return new Date(time).toISOString();
}
