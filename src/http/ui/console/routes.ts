import {
  accountsPage,
  addAccountPage,
  addNewAccount,
  deleteAccount,
  editAccount,
  editAccountPage,
  removeAccountPage,
  resetPassword,
  resetPasswordPage,
} from './accounts/accounts.js';
import { changeMail, changePassword, passwordPage } from './accounts/own-account.js';
import { deviceAlertsPage, setDeviceAlerts } from './devices/device-alerts.js';
import { devicesPage } from './devices/device-list.js';
import { addDevice, addDevicePage, renewDevice, renewDevicePage } from './devices/device-setup.js';
import { devicePage, removeDevice, removeDevicePage } from './devices/device.js';
import { eventPage, historyPage } from './history/history.js';
import { undo, undoPage } from './history/undo.js';
import { homePage, testTargets } from './home.js';
import type { Route } from './route.js';
import { signOut } from './sign-in.js';
import { IMPORT_LIMIT, importFile, importPage } from './zones/import.js';
import {
  addRecord,
  addRecordPage,
  deleteRecord,
  deleteRecordPage,
  editRecord,
  editRecordPage,
} from './zones/record-forms.js';
import { recordsPage } from './zones/record-list.js';
import { restoreZone, restoreZonePage } from './zones/restore-zone.js';
import { addZone, addZonePage, zonesPage } from './zones/zone-list.js';
import { exportZone, removeZone, removeZonePage, signZone, zonePage } from './zones/zone.js';

const ACCOUNTS = 'manage accounts';

const PAGES: Record<string, Route> = {
  home: { show: homePage },
  'test-targets': { adminOnly: 'test the notifications', show: homePage, submit: testTargets },
  history: { show: historyPage },
  event: { show: eventPage },
  undo: { show: undoPage, submit: undo },

  zones: { show: zonesPage },
  'add-zone': { adminOnly: 'add a zone', show: addZonePage, submit: addZone },
  zone: { show: zonePage },
  'sign-zone': { adminOnly: 'sign a zone', show: zonePage, submit: signZone },
  'export-zone': { adminOnly: 'export a zone', show: exportZone },
  'remove-zone': { adminOnly: 'remove a zone', show: removeZonePage, submit: removeZone },
  'restore-zone': { adminOnly: 'restore a zone', show: restoreZonePage, submit: restoreZone },

  records: { show: recordsPage },
  'add-record': { show: addRecordPage, submit: addRecord },
  'edit-record': { show: editRecordPage, submit: editRecord },
  'delete-record': { show: deleteRecordPage, submit: deleteRecord },
  import: { bodyLimit: IMPORT_LIMIT, show: importPage, submit: importFile },

  devices: { show: devicesPage },
  device: { show: devicePage },
  'add-device': { adminOnly: 'add a device', show: addDevicePage, submit: addDevice },
  'renew-device': {
    adminOnly: "renew a device's password",
    show: renewDevicePage,
    submit: renewDevice,
  },
  'device-alerts': {
    adminOnly: "set a device's alerts",
    show: deviceAlertsPage,
    submit: setDeviceAlerts,
  },
  'remove-device': { adminOnly: 'remove a device', show: removeDevicePage, submit: removeDevice },

  accounts: { adminOnly: ACCOUNTS, show: accountsPage },
  'add-account': { adminOnly: ACCOUNTS, show: addAccountPage, submit: addNewAccount },
  'edit-account': { adminOnly: ACCOUNTS, show: editAccountPage, submit: editAccount },
  'reset-password': { adminOnly: ACCOUNTS, show: resetPasswordPage, submit: resetPassword },
  'remove-account': { adminOnly: ACCOUNTS, show: removeAccountPage, submit: deleteAccount },

  password: { show: passwordPage, submit: changePassword },
  mail: { show: passwordPage, submit: changeMail },
  'sign-out': { show: () => ({ goTo: 'zones' }), submit: signOut },
};

/** Every page that needs a sign-in, by its name below `/admin/`. */
export const ROUTES: ReadonlyMap<string, Route> = new Map(Object.entries(PAGES));
