import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { usageError } from '../../errors/gateway-error.js';
import { findPasswordFault, MAX_PASSWORD_LENGTH } from '../../services/accounts/account-input.js';

/** Reads a password: twice and without echo on a terminal, else the first line of standard input. */
export async function readPassword(): Promise<string> {
  const password = process.stdin.isTTY ? await promptTwice() : await readFirstLine();
  const fault = findPasswordFault(password);
  if (fault) throw usageError(`A password ${fault}.`);
  return password;
}

async function readFirstLine(): Promise<string> {
  let text = '';
  for await (const chunk of process.stdin.setEncoding('utf8')) {
    text += chunk as string;
    if (text.includes('\n') || text.length > MAX_PASSWORD_LENGTH + 2) break;
  }
  return text.replace(/^\ufeff|\r?\n[^]*/g, '');
}

async function promptTwice(): Promise<string> {
  const noEcho = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({
    input: process.stdin,
    output: noEcho,
    terminal: true,
    historySize: 0,
  });
  const answers: string[] = [];
  process.stderr.write('Password: ');
  for await (const line of terminal) {
    if (answers.push(line) === 2) break;
    process.stderr.write('\nRepeat the password: ');
  }
  terminal.close();
  process.stderr.write('\n');
  const [first, second] = answers;
  if (first !== undefined && first === second) return first;
  const cause = second === undefined ? 'Cancelled.' : 'The two passwords do not match.';
  throw usageError(`${cause} Nothing was changed.`);
}
