import type { Database, QuerySetting } from '../../config/sql-values.js';
import { usageError } from '../../errors/gateway-error.js';
import { readTextFile } from '../../util/text-file.js';

/** A query as its database takes it, and how many parameters it has. Each stands for the zone. */
export interface Query {
  readonly text: string;
  readonly parameters: number;
}

/** For PowerDNS's tables. A row without a type only marks an empty non-terminal. */
export const DEFAULT_QUERIES = {
  sql_zones_query: `SELECT name FROM domains
WHERE UPPER(type) IN ('MASTER', 'NATIVE') ORDER BY name`,
  sql_records_query: `SELECT r.name, r.ttl, r.type, r.content, r.prio
FROM records r JOIN domains d ON d.id = r.domain_id
WHERE d.name = :zone AND UPPER(d.type) IN ('MASTER', 'NATIVE')
  AND r.type <> '' AND r.disabled IS NOT TRUE
ORDER BY r.id`,
};

export type QueryKeyword = keyof typeof DEFAULT_QUERIES;

const MAX_FILE_SIZE = 1024 * 1024;

/** The strings, quoted names and comments of each dialect, in which `:zone` is only text. */
const QUOTED = {
  mysql: [/'(?:[^'\\]|\\[^])*'/, /"(?:[^"\\]|\\[^])*"/, /`[^`]*`/, /(?:--\s|#).*/, /\/\*[^]*?\*\//],
  postgres: [
    /\bE'(?:[^'\\]|\\[^]|'')*'/,
    /'[^']*'/,
    /"[^"]*"/,
    /\$(?<tag>[a-z_]*)\$[^]*?\$\k<tag>\$/,
    /--.*/,
    /\/\*[^]*?\*\//,
  ],
};
const PLACEHOLDER = /(?<!:):zone\b/;
const STRAY_QUOTE = /['"]/;

/** Reads a query, and spells `:zone` as the database's own parameter. */
export function prepareQuery(
  keyword: QueryKeyword,
  setting: QuerySetting | undefined,
  kind: Database['kind'],
): Query {
  const failure = (fault: string) => usageError(`${keyword} ${fault}.`);
  const parts = [...QUOTED[kind], PLACEHOLDER, STRAY_QUOTE].map(({ source }) => source);
  let parameters = 0;
  const text = textOf(keyword, setting).replace(new RegExp(parts.join('|'), 'gi'), (part) => {
    if (part === "'" || part === '"')
      throw failure(
        'has a quote that is not closed. In the settings a # starts a comment anywhere, so put a query that has one in a .sql file',
      );
    if (!part.startsWith(':')) return part;
    parameters++;
    // Without the cast, PostgreSQL cannot tell the type of a parameter in CONCAT.
    return kind === 'mysql' ? '?' : '($1::text)';
  });
  if (keyword === 'sql_zones_query' && parameters > 0)
    throw failure('lists all zones, so it cannot use :zone');
  if (keyword === 'sql_records_query' && parameters === 0)
    throw failure("must have :zone, without quotes, where the zone's name belongs");
  return { text, parameters: kind === 'mysql' ? parameters : Math.min(parameters, 1) };
}

function textOf(keyword: QueryKeyword, setting: QuerySetting | undefined): string {
  if (!setting) return DEFAULT_QUERIES[keyword];
  return 'path' in setting ? readTextFile(setting.path, { maxBytes: MAX_FILE_SIZE }) : setting.text;
}
