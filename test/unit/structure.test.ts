// Imports follow the table in docs/architecture.md.
import { readFileSync, readdirSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';

const MAY_IMPORT = {
  // errors.ts and reason.ts, which every layer but the command may import.
  shared: [],
  wire: [],
  crypto: [],
  validator: ['wire', 'crypto'],
  krb1: ['wire'],
  anchors: ['wire', 'crypto', 'validator'],
  transport: ['wire'],
  capture: ['wire'],
  resolver: ['wire', 'validator', 'transport'],
  offline: ['wire', 'validator', 'resolver', 'capture'],
  kerberos: ['wire', 'krb1'],
  zone: ['wire', 'validator', 'krb1', 'kerberos', 'capture'],
  api: 'wire crypto validator krb1 anchors transport resolver capture offline kerberos zone exports.js'.split(
    ' ',
  ),
  'node-dns': ['wire', 'validator', 'transport', 'resolver', 'api'],
  cli: ['index.js', 'variables.js', '..'],
};
const SHARED = /^(errors|variables|reason(-text)?)\.[jt]s$/;
const PACKAGES = { 'crypto/portable.ts': /^@noble\// };

const layerOf = (path) => path.split('/')[0];

const files = readdirSync('src', { recursive: true })
  .filter((path) => path.endsWith('.ts'))
  .map((path) => {
    const code = readFileSync(join('src', path), 'utf8').replace(/\/\*[^]*?\*\/|^\s*\/\/.*/gm, '');
    const imports = [
      ...code.matchAll(/(?:^import |\bfrom |\bimport\(|getBuiltinModule\()'([^' ]+)'/gm),
    ].map(([, specifier]) => specifier);
    const entry = /^(dns|register)\.ts$/.test(path)
      ? 'node-dns'
      : SHARED.test(path)
        ? 'shared'
        : 'api';
    return { path, layer: path.includes('/') ? layerOf(path) : entry, code, imports };
  });

test('each layer imports only what it may', () => {
  assert.equal(
    [...new Set(files.map(({ layer }) => layer))].sort(),
    Object.keys(MAY_IMPORT).sort(),
  );
  for (const { path, layer, imports } of files) {
    for (const specifier of imports.filter((name) => !name.startsWith('node:'))) {
      const target = layerOf(relative('src', join('src', dirname(path), specifier)));
      const allowed = specifier.startsWith('.')
        ? [layer, ...MAY_IMPORT[layer]].includes(target) || (SHARED.test(target) && layer !== 'cli')
        : PACKAGES[path]?.test(specifier);
      assert.ok(allowed, `${path} imports ${specifier}`);
      if (target === 'crypto' && !['api', 'crypto'].includes(layer))
        assert.match(specifier, /backend\.js$/, path);
    }
  }
});

const importsOf = new Map(
  files.map(({ path, imports }) => [
    path,
    imports
      .filter((name) => name.startsWith('.'))
      .map((name) => join(dirname(path), name).replace(/js$/, 'ts')),
  ]),
);

/** Fails if the graph has a cycle. Returns all that can be reached from `starts`. */
function walk(graph, starts = graph.keys()) {
  const cleared = new Set();
  function visit(node, trail) {
    assert.not(trail.includes(node), [...trail, node].join(' imports '));
    if (cleared.has(node)) return;
    for (const next of graph.get(node) ?? []) visit(next, [...trail, node]);
    cleared.add(node);
  }
  for (const node of starts) visit(node, []);
  return cleared;
}

test('no layers or files import each other in a circle, types included', () => {
  walk(new Map(Object.entries(MAY_IMPORT)));
  walk(importsOf);
});

test("the browser entry imports none of Node's modules", () => {
  const reached = walk(importsOf, ['browser.ts']);
  assert.ok(reached.has('api/node-records.ts'));
  for (const { path, code } of files.filter((file) => reached.has(file.path)))
    assert.not.match(code, /(from |import\(?\s*)'node:/, path);
});

test('wire, validator and krb1 have no I/O and no clock', () => {
  for (const { path, code } of files.filter(({ layer }) =>
    ['wire', 'validator', 'krb1'].includes(layer),
  )) {
    assert.not.match(
      code,
      /'node:|\b(Date\.now|new Date\(\)|performance\.|setTimeout|process\.|fetch\(|Buffer\.|Math\.random)/,
      path,
    );
  }
});

test('a name that a file exports means one thing', () => {
  // These have public names, which are fixed: a command's, those of node:dns, and the library's own.
  const isExempt = (path) =>
    /^(cli\/commands\/|node-dns\/(functions|resolver)\.ts|api\/(browser|checked))/.test(path);
  const exporters = new Map();
  for (const { path, code } of files.filter((file) => !isExempt(file.path))) {
    const declarations = /^export (?:async )?(?:function\*?|const|type|interface|class) (\w+)/gm;
    for (const [, name] of code.matchAll(declarations)) {
      assert.is(exporters.get(name) ?? path, path, `${name} is exported twice`);
      exporters.set(name, path);
    }
  }
  assert.ok(exporters.has('validate'));
});

test.run();
