import { ACCOUNT_ROUTES } from './accounts/accounts.js';
import { OWN_ACCOUNT_ROUTES } from './accounts/own-account.js';
import { DEVICE_LIST_ROUTES } from './devices/device-list.js';
import { DEVICE_SETUP_ROUTES } from './devices/device-setup.js';
import { DEVICE_ROUTES } from './devices/device.js';
import type { Route } from './route.js';
import { IMPORT_ROUTES } from './zones/import.js';
import { RECORD_ROUTES } from './zones/record-forms.js';
import { RECORD_LIST_ROUTES } from './zones/record-list.js';
import { ZONE_LIST_ROUTES } from './zones/zone-list.js';
import { ZONE_ROUTES } from './zones/zone.js';

/** Every page that needs a sign-in, by its name below `/admin/`. */
export const ROUTES: ReadonlyMap<string, Route> = new Map(
  Object.entries({
    ...ZONE_LIST_ROUTES,
    ...ZONE_ROUTES,
    ...RECORD_LIST_ROUTES,
    ...RECORD_ROUTES,
    ...IMPORT_ROUTES,
    ...DEVICE_LIST_ROUTES,
    ...DEVICE_ROUTES,
    ...DEVICE_SETUP_ROUTES,
    ...ACCOUNT_ROUTES,
    ...OWN_ACCOUNT_ROUTES,
  }),
);
