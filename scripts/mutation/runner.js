// A test runner for Stryker. It keeps the tests loaded, and for each mutant runs only those that
// reach it. Stryker's command runner would start a process and run every test each time.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { INSTRUMENTER_CONSTANTS } from '@stryker-mutator/api/core';
import { PluginKind, declareClassPlugin } from '@stryker-mutator/api/plugin';
import {
  DryRunStatus,
  MutantRunStatus,
  TestStatus,
  determineHitLimitReached,
} from '@stryker-mutator/api/test-runner';
import { BUNDLES, testFiles } from './test-files.js';

/** The instrumented source reads the active mutant from here, and counts what each test reaches. */
const stryker = (globalThis[INSTRUMENTER_CONSTANTS.NAMESPACE] ??= {});

function importBundle(path) {
  return import(pathToFileURL(resolve(BUNDLES, path.replace(/\.ts$/, '.js'))).href);
}

async function runHooks(hooks) {
  for (const hook of hooks) await hook();
}

async function loadTests() {
  const { takeSuite } = await importBundle('scripts/mutation/collect.js');
  const tests = [];
  for (const file of testFiles()) {
    await importBundle(file);
    const suite = takeSuite();
    for (const { name, body } of suite.tests) tests.push({ id: `${file}: ${name}`, body, suite });
  }
  return tests;
}

/** Gives the message if the test fails. */
async function failureOf({ body, suite }) {
  try {
    await runHooks(suite.before);
    await body();
    return undefined;
  } catch (error) {
    return String(error?.message ?? error);
  } finally {
    await runHooks([...suite.afterEach, ...suite.after]);
  }
}

class UvuRunner {
  /** They load late, since a mutant in a constant has to be active by then. */
  #tests;

  capabilities() {
    return { reloadEnvironment: false };
  }

  async dryRun() {
    this.#tests ??= await loadTests();
    const tests = [];
    for (const test of this.#tests) {
      stryker.currentTestId = test.id;
      const start = performance.now();
      const failureMessage = await failureOf(test);
      const status = failureMessage === undefined ? TestStatus.Success : TestStatus.Failed;
      const timeSpentMs = performance.now() - start;
      tests.push({ id: test.id, name: test.id, status, failureMessage, timeSpentMs });
    }
    stryker.currentTestId = undefined;
    return { status: DryRunStatus.Complete, tests, mutantCoverage: stryker.mutantCoverage };
  }

  async mutantRun({ activeMutant, mutantActivation, testFilter, hitLimit }) {
    const isActiveOnLoad = mutantActivation === 'static';
    stryker.activeMutant = isActiveOnLoad ? activeMutant.id : undefined;
    try {
      this.#tests ??= await loadTests();
    } catch (error) {
      if (!isActiveOnLoad) throw error;
      return { status: MutantRunStatus.Killed, killedBy: [], failureMessage: String(error) };
    }
    Object.assign(stryker, { activeMutant: activeMutant.id, hitCount: 0, hitLimit });
    const tests = this.#tests.filter(({ id }) => testFilter?.includes(id) ?? true);
    for (const [index, test] of tests.entries()) {
      const failureMessage = await failureOf(test);
      const endless = determineHitLimitReached(stryker.hitCount, hitLimit);
      if (endless) return { status: MutantRunStatus.Timeout, reason: endless.reason };
      if (failureMessage === undefined) continue;

      // What an earlier mutant left behind must not count. On an error, Stryker starts a new process.
      stryker.activeMutant = undefined;
      if (!isActiveOnLoad && (await failureOf(test)) !== undefined)
        throw new Error(`${test.id} fails without the mutant too`);
      // The next mutant is close to this one, so the same test is likely to kill it.
      this.#tests = [test, ...this.#tests.filter((other) => other !== test)];
      const killedBy = [test.id];
      return { status: MutantRunStatus.Killed, killedBy, failureMessage, nrOfTests: index + 1 };
    }
    return { status: MutantRunStatus.Survived, nrOfTests: tests.length };
  }
}

export const strykerPlugins = [declareClassPlugin(PluginKind.TestRunner, 'uvu', UvuRunner)];
