// The command `resolve`.
import { type ResolveResult, extractName } from '../../index.js';
import { type Command, type Flags, LOOKUP_FLAGS, UsageError, exitFor } from '../command.js';
import { lacksName, readQuestions, takeOptions } from '../dig-syntax.js';
import { type Output, stderr, stdout, warn } from '../output.js';
import { type Session, look, saveVector, withSession } from '../session.js';
import { showDetails, statusPart } from '../show.js';

function showVerdict(out: Output, { name, type, status, result, ttl }: ResolveResult): void {
  out.line(`${name} ${type}: `, statusPart(status), result ? ` ${result} (ttl ${ttl})` : '');
}

function show(answer: ResolveResult): void {
  showVerdict(stdout, answer);
  for (const alias of answer.cnameChain ?? []) {
    const origin = alias.dname ? `, from the DNAME at ${alias.dname}` : '';
    stdout.line(`  ${alias.name} CNAME ${alias.target} (`, statusPart(alias.status), `${origin})`);
  }
  for (const record of answer.records)
    stdout.line(`  ${record.name} ${record.ttl} IN ${record.type} ${record.data}`);
  showDetails(stdout, answer);
}

/** Standard output gets the values alone. A verdict that is not Secure is told on standard error. */
function showShort(answer: ResolveResult): void {
  const { records, reason, warnings } = answer;
  for (const { data } of records) stdout.line(data);
  stdout.flush();
  if (reason) showVerdict(stderr, answer);
  showDetails(stderr, { reason, warnings });
}

function report(flags: Flags, result: ResolveResult): void {
  if (flags.json) stdout.json(result);
  else if (flags.short) showShort(result);
  else show(result);
}

function saveResult(session: Session, { name, type, status, result }: ResolveResult): void {
  saveVector(session, `${name} ${type} is ${status}`, {
    // A vector's name is read as the command reads it, so a colon in a label must be no port.
    resolve: { name: name.replaceAll(':', '\\058'), type },
    expect: { status, result },
  });
}

async function resolveAll(session: Session, operands: readonly string[]): Promise<number> {
  const { flags } = session;
  const { name, types } = await readQuestions(session.resolver, flags, operands);
  if (flags['save-vector'] && types.length > 1)
    throw new UsageError('--save-vector takes one type, since a vector holds one question');
  const results = await Promise.all(
    types.map((type) =>
      look(session, (resolver, options) => resolver.resolve(extractName(name), type, options)),
    ),
  );
  for (const result of results) report(flags, result);
  const [first] = results;
  if (first.result === 'nxdomain' && /^[^.]+\.$/.test(first.name))
    warn('no search list is applied, so give the full name');
  saveResult(session, first);
  return Math.max(...results.map(({ status, result }) => exitFor(status, result === 'answer')));
}

export const resolve: Command = {
  usage: '[@SERVER] NAME [TYPE...]',
  examples: ['example.com MX --explain', '@192.0.2.53 example.com A AAAA +short', '-x 192.0.2.1'],
  summary: 'look up one name and validate the answers; the default type is A',
  commonFlags: ['explain', 'short', 'json', 'type', 'reverse', 'server', 'server-port', 'save'],
  otherFlags: [...LOOKUP_FLAGS, 'save-vector'],
  takesAtDomain: lacksName,
  async run(invocation) {
    const operands = takeOptions(invocation);
    const { flags } = invocation;
    if (flags.short && (flags.json || flags.explain))
      throw new UsageError('--short prints the values alone, so leave --json and --explain out');
    return withSession(flags, (session) => resolveAll(session, operands));
  },
};
