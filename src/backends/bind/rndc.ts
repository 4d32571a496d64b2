import { execFile } from 'node:child_process';
import type { Settings } from '../../config/keywords.js';
import { failedError } from '../../errors/gateway-error.js';
import { findInstalled } from './programs.js';

const ANSWER_MS = 60_000;

const HINTS: readonly [output: RegExp, hint: string][] = [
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

/** Runs BIND's control program without a shell, and returns its output. Its key stays in its file. */
export function rndc(settings: Settings, command: string, ...words: string[]): Promise<string> {
  const program = findInstalled('rndc');
  if (program === undefined) throw failedError("BIND's rndc is not installed.");
  const { rndc_server: server, rndc_key_file: keyFile } = settings;
  const target = ['-s', server.host, '-p', String(server.port)];
  const args = [...target, ...(keyFile === undefined ? [] : ['-k', keyFile]), command, ...words];
  return new Promise((resolve, reject) => {
    execFile(program, args, { timeout: ANSWER_MS }, (error, stdout, stderr) => {
      if (!error) {
        resolve(stdout);
        return;
      }
      const output = error.killed ? 'It got no answer within a minute.' : stderr + stdout;
      const hint = HINTS.find(([pattern]) => pattern.test(output))?.[1];
      const message = [`rndc ${command} failed.`, ...quotableLines(output)].join('\n  ');
      reject(failedError(hint ? `${message}\n${hint}` : message));
    });
  });
}

/** The end of a BIND program's output, without the input that it quotes, which may be a secret. */
export function quotableLines(output: string): string[] {
  return output
    .replace(/(near |unknown option )'.*'/g, "$1'...'")
    .trim()
    .split('\n')
    .slice(-10)
    .filter(Boolean);
}
