// `npm run mutate` changes the code below in one place at a time, and sees whether a test fails.
import { availableParallelism } from 'node:os';

export default {
  mutate: [
    'src/validator/*.ts',
    'src/krb1/*.ts',
    'src/resolver/nsec-*.ts',
    'src/anchors/published-keys.ts',
    'src/anchors/rollover.ts',
    'src/anchors/trust-point.ts',
    'src/crypto/*.ts',
    'src/offline/**/*.ts',
    'src/transport/channel.ts',
    'src/wire/reply.ts',
    'src/node-dns/{hand-over,enforce}.ts',
  ],
  plugins: ['./scripts/mutation/runner.js'],
  testRunner: 'uvu',
  testRunnerNodeArgs: ['--max-semi-space-size=64'],
  buildCommand: 'node scripts/mutation/build.js',
  coverageAnalysis: 'perTest',
  concurrency: availableParallelism(),
  disableTypeChecks: false,
  // Stryker would rewrite a tsconfig file through an API that TypeScript 7 lacks.
  ignorePatterns: ['/tsconfig*.json', '/.lab', '/.runtimes', '/bench', '/coverage', '/*-build'],
  reporters: ['progress', 'clear-text', 'html', 'json'],
  clearTextReporter: { reportTests: false, reportMutants: false },
};
