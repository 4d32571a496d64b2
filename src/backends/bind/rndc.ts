import { execFile } from 'node:child_process';
import type { Endpoint } from '../../dns/endpoint.js';
import type { Name } from '../../dns/name.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { findInstalled } from './programs.js';

const ANSWER_MS = 60_000;

const HINTS: readonly [said: RegExp, hint: string][] = [
  [
    /'addzone' failed: permission denied|not allowing new zones/i,
    "Add `allow-new-zones yes;` to BIND's options, and let BIND read the files in rndc_zone_dir.",
  ],
  [/file not found/, 'rndc_zone_dir must be a folder that BIND sees under the same path.'],
  [/connect failed/, 'Check rndc_server, and the `controls` statement in named.conf.'],
  [
    /connection to remote host closed|could not load rndc configuration|neither .* was found/,
    'rndc_key_file must hold the key of the `controls` statement, and this user must be able to read it.',
  ],
];

/** BIND's control program, run without a shell. Its key stays in its file. */
export class Rndc {
  constructor(private readonly options: { server: Endpoint; keyFile: string | undefined }) {}

  /** `clauses` is the part of a zone statement in braces. BIND keeps it across restarts. */
  async addZone(zone: Name, clauses: string): Promise<void> {
    await this.run('addzone', zone, clauses);
  }

  /** BIND deletes the zone's file and journal too, a moment later. */
  async deleteZone(zone: Name): Promise<void> {
    await this.run('delzone', '-clean', zone);
  }

  /** Whether the zone is a primary that came by `rndc addzone`, and not from named.conf. */
  async wasAdded(zone: Name): Promise<boolean> {
    const status = await this.run('zonestatus', zone);
    return /^type: (primary|master)$/m.test(status) && /via modzone: yes$/m.test(status);
  }

  private run(command: string, ...words: string[]): Promise<string> {
    const program = findInstalled('rndc');
    if (program === undefined) throw new GatewayError('failed', "BIND's rndc is not installed.");
    const { server, keyFile } = this.options;
    const target = ['-s', server.host, '-p', String(server.port)];
    const args = [...target, ...(keyFile === undefined ? [] : ['-k', keyFile]), command, ...words];
    return new Promise((resolve, reject) => {
      execFile(program, args, { timeout: ANSWER_MS }, (error, stdout, stderr) => {
        if (!error) {
          resolve(stdout);
          return;
        }
        const said = error.killed ? 'It got no answer within a minute.' : stderr + stdout;
        const hint = HINTS.find(([pattern]) => pattern.test(said))?.[1];
        const message = [`rndc ${command} failed.`, ...quotableLines(said)].join('\n  ');
        reject(new GatewayError('failed', hint ? `${message}\n${hint}` : message));
      });
    });
  }
}

/** The end of a BIND program's output, without the word that it stumbled over, which may be a secret. */
export function quotableLines(output: string): string[] {
  return output
    .replace(/(near |unknown option )'.*'/g, "$1'...'")
    .trim()
    .split('\n')
    .slice(-10)
    .filter(Boolean);
}
