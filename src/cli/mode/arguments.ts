import { GatewayError } from '../../errors/gateway-error.js';
import { MODE_PARAMETERS, parameterMeant } from '../../http/modes/misspellings.js';
import { MODES } from '../../http/modes/modes.js';
import { Parameters } from '../../http/server/parameters.js';
import { isPlainWord, nearMissOf } from '../../util/spelling.js';

/** Reads `name=value` arguments. `commands` are what a first word without `=` may have meant. */
export function parseArguments(pairs: readonly string[], commands: readonly string[]): Parameters {
  const parameters = new Parameters();
  pairs.forEach((pair, index) => {
    if (!/^[\w-]+=/.test(pair)) {
      const meant = index === 0 ? commandMeant(pair, commands) : flagMeant(pair);
      // The argument itself goes unsaid, since it may be a secret.
      const fault = `Argument ${index + 1} is neither a command nor of the form name=value.`;
      throw new GatewayError(
        'usage',
        `${fault} ${meant ? `Did you mean ${meant}?` : 'See dyndns --help.'}`,
      );
    }
    // Perl's CGI module reads its arguments as parts of a query string, and cron lines rely on that.
    parameters.addEncoded(pair.replaceAll('+', '%2B'));
  });
  for (const name of parameters.names()) {
    if (MODE_PARAMETERS.includes(name)) continue;
    const meant = parameterMeant(name, MODE_PARAMETERS);
    const subject = (meant ?? isPlainWord(name)) ? `The parameter ${name}` : 'A parameter';
    if (meant)
      throw new GatewayError(
        'usage',
        `${subject} is unknown. Did you mean ${meant}? Nothing was done.`,
      );
    console.error(`Warning: ${subject} is unknown, and is ignored.`);
  }
  return parameters;
}

function commandMeant(word: string, commands: readonly string[]): string | undefined {
  const meant = nearMissOf(word, [...commands, ...MODES]);
  return meant && `\`dyndns ${commands.includes(meant) ? meant : `mode=${meant}`}\``;
}

function flagMeant(word: string): string | undefined {
  return parameterMeant(word.toLowerCase(), ['dry_run']) && 'dry_run=1';
}
