// Runs before the tests: unpacks BIND into .bind/ unless the system's can serve them.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  canRunFrom,
  findInstalled,
  findUnpacked,
  installAdvice,
} from '../dist/backends/bind/programs.js';

const PROGRAMS = [
  'named',
  'dig',
  'nsupdate',
  'rndc',
  'named-checkconf',
  'named-checkzone',
  'named-compilezone',
];

function systemSuffices() {
  const folder = mkdtempSync(join(tmpdir(), 'dyndns-test-'));
  try {
    return PROGRAMS.every(findInstalled) && canRunFrom(findInstalled('named'), folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

if (!systemSuffices() && !PROGRAMS.every(findUnpacked)) {
  console.error(`The tests need a BIND that can run from ${tmpdir()}. ${installAdvice()}`);
  process.exitCode = 1;
}
