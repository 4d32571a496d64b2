// ESLint rules for the direction of imports in src/. The published no-cycle rules pass over imports
// of types, which tangle a reader just as much.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

const SOURCE = resolve(import.meta.dirname, '../src');

const fileOf = (specifier, importer) =>
  resolve(dirname(importer), specifier).replace(/\.js$/, '.ts');

function importsOf(file) {
  if (!existsSync(file)) return [];
  return ts
    .preProcessFile(readFileSync(file, 'utf8'))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => fileOf(fileName, file));
}

/** The files on a way of imports from one file to another, if there is one. */
function wayBetween(from, to, seen = new Set()) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const next of importsOf(from)) {
    const way = wayBetween(next, to, seen);
    if (way) return [from, ...way];
  }
  return undefined;
}

/** A rule from a function that gives what is wrong with one file importing another. */
function importRule(findFault) {
  return {
    meta: { type: 'problem', schema: false },
    create: (context) => ({
      'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration'(node) {
        const specifier = node.source?.value;
        if (!specifier?.startsWith('.')) return;
        const { filename, options } = context;
        const message = findFault(filename, fileOf(specifier, filename), ...options);
        if (message) context.report({ node, message });
      },
    }),
  };
}

export const rules = {
  // For each name of a function or method, the files that may use it.
  'only-in': {
    meta: { type: 'problem', schema: false },
    create: (context) => ({
      'MemberExpression > Identifier.property, ImportSpecifier > Identifier.imported, ObjectPattern > Property > Identifier.key'(
        node,
      ) {
        const [users] = context.options;
        if (!Object.hasOwn(users, node.name)) return;
        if (users[node.name].includes(relative(SOURCE, context.filename))) return;
        const message = `${node.name} sends an UPDATE. Change records through primary/commit.ts.`;
        context.report({ node, message });
      },
    }),
  },

  'no-cycle': importRule((importer, imported) => {
    const way = wayBetween(imported, importer)?.map((file) => relative(SOURCE, file));
    return way && `This import closes a cycle: ${way.join(' -> ')}.`;
  }),

  // `places` are folders and files. A file belongs to the longest that its path starts with.
  order: importRule((importer, imported, places) => {
    const [own, other] = [importer, imported].map(
      (file) =>
        places
          .filter((place) => relative(SOURCE, file).startsWith(place))
          .sort((a, b) => b.length - a.length)[0],
    );
    if (own === undefined) return 'Give this file a place in the list in eslint.config.js.';
    return places.indexOf(other) > places.indexOf(own) && `${own} must not depend on ${other}.`;
  }),
};
