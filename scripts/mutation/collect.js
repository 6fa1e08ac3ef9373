// Stands in for `test` of uvu in a mutation run. uvu runs whole files, once, while Stryker asks for
// single tests, again and again.
const emptySuite = () => ({ tests: [], before: [], after: [], afterEach: [] });
let suite = emptySuite();

export function test(name, body) {
  suite.tests.push({ name, body });
}
test.before = (hook) => suite.before.push(hook);
test.after = (hook) => suite.after.push(hook);
test.after.each = (hook) => suite.afterEach.push(hook);
test.skip = () => {};
test.run = () => {};

/** Gives the tests and hooks of the file that was imported last. */
export function takeSuite() {
  const taken = suite;
  suite = emptySuite();
  return taken;
}
