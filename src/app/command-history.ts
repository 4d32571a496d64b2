import { zonesBySetting } from '../config/consistency.js';
import type { Settings } from '../config/keywords.js';
import type { ChangeListener } from '../model/event.js';
import type { DdnsRequest } from '../model/request.js';
import type { AccountDirectory } from '../services/accounts/account-directory.js';
import { hasDeviceKey } from '../services/devices/device-keys.js';
import { Recorder } from '../services/history/recording/recorder.js';
import { RequestRecorder } from '../services/history/recording/requests.js';

/** A command's recorder, which warns on standard error. The command must close it. */
export function openCommandRecorder(
  settings: Settings,
  { readOnly = false } = {},
): Recorder | undefined {
  return Recorder.open(settings, {
    readOnly,
    warn: (message) => console.error(`Warning: ${message}`),
  });
}

/** For a command that makes one change and has no gateway. The process ends once it is recorded. */
export function recordCommandChange(settings: Settings): ChangeListener {
  return (event) => {
    const recorder = openCommandRecorder(settings);
    recorder?.onChange(event);
    void recorder?.close();
  };
}

/** A cron job that runs `dyndns mode=update` is a device too. */
export function recordModeCommand(
  recorder: Recorder,
  {
    settings,
    accounts,
    request,
  }: { settings: Settings; accounts: AccountDirectory | undefined; request: DdnsRequest },
): void {
  const { via, credentials, notes, results = [] } = request;
  const known = {
    account: async (name: string) => accounts?.find(name),
    hasKey: hasDeviceKey(settings),
    zones: () => Promise.resolve(Object.values(zonesBySetting(settings)).flat()),
  };
  new RequestRecorder(recorder, known).noteRequest({
    ...{ via, credentials, results, protocol: 'command', client: 'command line' },
    ...{ agent: undefined, key: notes.key, isChallenge: false },
  });
}
