import { formatRecordData } from '../../dns/record-data.js';
import { formatType, type ResourceRecord } from '../../dns/record.js';
import type { Removal } from '../../services/devices/removal-plan.js';
import { formatTable } from '../common/output.js';

export function formatRemoval({ keys, accounts, goes, stays, otherLogins }: Removal): string {
  const section = (title: string, logins: string[], records: readonly ResourceRecord[]) => {
    const rows = records.map(describeRecord).map(({ name, type, data }) => ['', name, type, data]);
    const lines = [
      ...logins.map((text) => `  ${text}`),
      ...(rows.length > 0 ? [formatTable(rows)] : []),
    ];
    return lines.length > 0 ? [[title, ...lines].join('\n')] : [];
  };
  const own = [
    ...keys.map((name) => `the key ${name}`),
    ...accounts.map((name) => `the account ${name}`),
  ];
  const others = otherLogins.map(({ kind, name }) =>
    kind === 'editor'
      ? `the editor ${name}, who can create this host again`
      : `the ${kind} ${name}, which also covers other hosts and can create this one again`,
  );
  return [...section('To be removed:', own, goes), ...section('To be kept:', others, stays)].join(
    '\n',
  );
}

export function removalData({ host, zone, keys, accounts, goes, stays, otherLogins }: Removal) {
  return {
    ...{ host, zone: zone ?? null, keys, accounts },
    records: goes.map(describeRecord),
    kept_records: stays.map(describeRecord),
    kept_logins: otherLogins,
  };
}

function describeRecord({ name, type, data }: ResourceRecord) {
  return { name, type: formatType(type), data: formatRecordData(type, data) };
}
