// The commands, flags and settings that --help lists.
import { atLeast } from './mask.js';

export async function help(site) {
  const answers = {};
  async function read(command) {
    const { code, stdout } = await site.run(`${command} --help`);
    const flags = stdout.match(/(?<=^ {2})(-\w, )?--[\w-]+( <)?/gm).flatMap((text) => {
      const names = text.match(/-[\w-]+/g);
      return text.endsWith('<') ? names.map((name) => `${name} VALUE`) : names;
    });
    const listed = /^Commands:\n((?: .*\n)+)/m.exec(stdout)?.[1].match(/(?<=^ {2})[a-z-]+/gm) ?? [];
    answers[`dyndns ${command}`.trim()] = {
      code,
      flags: atLeast(flags),
      commands: atLeast(listed),
    };
    for (const name of listed) if (name !== 'help') await read(`${command} ${name}`.trim());
    return stdout;
  }
  const text = await read('');
  for (const [, name, value] of text.matchAll(/^ {2}(\w+) = ?(.*)/gm))
    answers[`default of ${name}`] = value;
  answers.modes = atLeast(text.match(/(?<=dyndns mode=)[a-z]+/g));

  const version = await site.run('--version');
  answers['--version'] = [version.code, version.stdout.replace(/^\d+\.\d+\.\d+\S*/, '<version>')];
  answers['help key'] = (await site.run('help key')).code;
  return answers;
}
