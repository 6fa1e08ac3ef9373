// Checks which hosts `exec` infers from a command.
import * as assert from 'uvu/assert';
import { inferredHosts } from '../../src/cli/clients/hosts.js';
import { UsageError } from '../../src/cli/command.js';

/** A command as `exec` hands it on. Its words are parted by spaces, unless they are in single quotes. */
export function clientCommand(line, env = {}, canonicalize = false) {
  const [program, ...args] = line.match(/'[^']*'|\S+/g).map((word) => word.replace(/^'|'$/g, ''));
  return { program, args, env, canonicalize };
}

export const principals = (hosts) =>
  hosts.map(({ name, service }) => (service ? `${service}/${name}` : name)).join(' ');

/**
 * Each case is a command, what comes of it, and perhaps more variables. That is its hosts, or a pattern
 * for its refusal, or a pair of its hosts and a pattern for the warning with which it runs.
 */
export function infers(cases, env = {}) {
  for (const [line, expected, more] of cases) {
    const warnings = [];
    const infer = () =>
      principals(
        inferredHosts(clientCommand(line, { ...env, ...more }), (text) => warnings.push(text)),
      );
    const isRefusal = (error) =>
      error instanceof UsageError &&
      expected.test(error.message) &&
      /before --/.test(error.message);
    if (expected instanceof RegExp) {
      assert.throws(infer, isRefusal, line);
    } else {
      const [hosts, warning = /^$/] = [expected].flat();
      assert.is(infer(), hosts, line);
      assert.match(warnings.join(), warning, `${line}: ${warnings.join()}`);
    }
  }
}
