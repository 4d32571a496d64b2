import { run } from './processes.js';

/** What delv says of a name, when it trusts only this DS of the zone. */
export async function validate(setup, [ds], name, zone = 'dyn.test') {
  setup.write('anchor', `trust-anchors { ${zone}. static-ds ${ds.replace(/\S+$/, '"$&"')}; };`);
  const args = ['@127.0.0.1', '-p', String(setup.port), '-a', 'anchor', `+root=${zone}`, name];
  const { stdout, stderr } = await run('delv', args, { cwd: setup.cwd });
  return stdout + stderr;
}

export const validated = (address) => new RegExp(`^; fully validated\\n.*\\sA\\s+${address}$`, 'm');
