// What a command is, the flags that it can take, and how it ends.
import type { Status } from '../index.js';

interface Flag {
  /** The placeholder of its value. A flag without one is a switch. */
  value?: string;
  repeatable?: true;
  short?: string;
  help: string;
}

/** Every flag, once. Commands pick from here, and --help is made from it. */
// prettier-ignore
const FLAGS = {
  server: { value: 'S', repeatable: true, help: 'system, root, 192.0.2.1, [::1]:5353, tcp://IP, tls://HOST[#NAME] or https://HOST/PATH (default: REALMPROOF_SERVERS, or else system); an address or URL may also be given as @S' },
  'server-port': { value: 'N', short: 'p', help: 'the port of the servers that are given by address' },
  'root-hints': { value: 'FILE', help: 'where the server root starts, in the format of named.root (default: the IANA root servers)' },
  ca: { value: 'FILE', help: 'certificates to trust for tls and https' },
  timeout: { value: 'SECONDS', help: 'the deadline of each lookup (default 10)' },
  'no-prefetch': { help: 'send each query only when it is needed' },
  'no-aggressive-nsec': { help: 'ask for every name, even where a cached proof covers it' },
  capture: { value: 'FILE', repeatable: true, help: 'answer from captures and send no packet; - is standard input' },
  port: { value: 'N', repeatable: true, help: 'a server port to read from packet captures, beside 53' },
  save: { value: 'FILE', help: 'write the responses used, as JSON or, to FILE.chain, as an RFC 9102 chain' },
  'save-vector': { value: 'FILE', help: 'write the lookup and its result as a test vector' },
  reverse: { value: 'ADDRESS', short: 'x', help: "look up an address's PTR record" },
  type: { value: 'TYPE', short: 't', repeatable: true, help: 'a record type to ask for' },
  short: { help: 'print the values alone, as +short does: Secure and Insecure ones, so check the exit status' },
  anchors: { value: 'FILE', repeatable: true, help: 'replace the built-in anchors; the word builtin adds them back (default: REALMPROOF_ANCHORS)' },
  at: { value: 'TIME', help: "validate as of an ISO 8601 date, or time with its offset; the word capture is the capture's own time" },
  'insecure-zone': { value: 'ZONE', repeatable: true, help: 'treat this suffix as Insecure' },
  'allow-sha1': { help: 'support algorithms 5 and 7' },
  'min-rsa-bits': { value: 'N', help: 'refuse smaller RSA keys (default 1024)' },
  'max-nsec3-iterations': { value: 'N', help: 'treat more as Insecure (default 50)' },
  json: { help: "print one JSON object a line, with the library's fields" },
  explain: { help: 'draw the chain of trust, with its dates and keys' },
  service: { value: 'NAME', repeatable: true, help: 'the service, such as HTTP' },
  domain: { help: 'use the domain procedure, which has no fallback to the apex' },
  srv: { help: 'take SRV names, and give a principal for each target' },
  method: { value: 'LIST', help: 'krb1 (default), kerberos-txt, or both with a comma between' },
  'fallback-past-other-txt': { help: 'go on to the apex when a host has only unrelated TXT records' },
  prefer: { value: 'REALM', repeatable: true, help: 'choose this realm where it is among the proven ones' },
  canonicalize: { help: 'leave dns_canonicalize_hostname alone, and map each name of a proven alias chain' },
  strict: { help: 'let no other host get a realm from unsigned TXT or from a guess; exec implies it when it infers the hosts' },
  output: { value: 'FILE', help: 'replace this file atomically, unless a lookup is untrusted' },
  check: { help: 'compare with the validated DNSKEY RRset, and report new and revoked keys' },
  update: { value: 'FILE', help: 'follow key rollovers (RFC 5011), and keep the anchors in this file; a new one starts from --anchors, or else the built-in ones' },
  summary: { help: 'group what is not Secure by zone and reason, in place of a line for each response' },
  junit: { value: 'FILE', help: 'also write a JUnit XML report' },
  crypto: { value: 'NAME', help: 'node (default), web for WebCrypto, or portable for noble alone' },
  realm: { value: 'REALM', repeatable: true, help: 'a realm to publish, with its case' },
  none: { help: 'publish that there is no Kerberos' },
  ttl: { value: 'SECONDS', help: "the record's TTL" },
  origin: { value: 'ZONE', help: "the zone's name, for a file with no $ORIGIN" },
  hosts: { help: "list each host's realm, and where it comes from" },
  signed: { help: 'make an unsigned zone an error, and do not warn that there is no realm' },
  ds: { value: 'FILE', help: "the parent's DS records, which must lead to a valid signature on the keys" },
  totals: { help: 'with --json, close with the totals and what was verified; --signed and --ds imply it' },
  help: { short: 'h', help: 'show this help' },
} as const satisfies Record<string, Flag>;

export type FlagName = keyof typeof FLAGS;

export type Flags = {
  [Name in FlagName]?: (typeof FLAGS)[Name] extends { repeatable: true }
    ? string[]
    : (typeof FLAGS)[Name] extends { value: string }
      ? string
      : boolean;
};

export function flagOf(name: FlagName): Flag {
  return FLAGS[name];
}

export const VALIDATION_FLAGS = [
  'anchors',
  'at',
  'insecure-zone',
  'allow-sha1',
  'min-rsa-bits',
  'max-nsec3-iterations',
  'json',
  'explain',
] as const;
export const LOOKUP_FLAGS = [
  'server',
  'server-port',
  'root-hints',
  'ca',
  'timeout',
  'no-prefetch',
  'no-aggressive-nsec',
  'capture',
  'port',
  'save',
  ...VALIDATION_FLAGS,
] as const;
export const REALM_FLAGS = [
  'service',
  'prefer',
  'domain',
  'method',
  'fallback-past-other-txt',
] as const;

/** Only `record` takes several services. */
export const ONE_SERVICE = { service: 'the service, such as HTTP, which picks among the records' };

export interface Invocation {
  flags: Flags;
  operands: string[];
  /** What follows `--`. Only `exec` has it apart from its operands. */
  rest: string[];
}

export interface Command {
  /** What follows the command's name in the usage line. */
  usage: string;
  /** What follows the command's name in the examples of --help. Each whole line must fit 80 columns. */
  examples: readonly string[];
  summary: string;
  /** --help lists these first. */
  commonFlags: readonly FlagName[];
  /** These may repeat the common ones. */
  otherFlags?: readonly FlagName[];
  /** The help of the flags that mean something narrower in this command. */
  ownHelp?: Partial<Record<FlagName, string>>;
  /** Whether an operand such as `@example.com` is user@domain with no user, and so no server. */
  takesAtDomain?: (invocation: Invocation) => boolean;
  /** Resolves to the exit status. */
  run(invocation: Invocation): Promise<number>;
}

/** All the flags of a command, the common ones first. */
export function flagsOf({ commonFlags, otherFlags = [] }: Command): FlagName[] {
  return [...new Set([...commonFlags, ...otherFlags])];
}

export const Exit = {
  ok: 0,
  internal: 1,
  usage: 2,
  absent: 3,
  insecure: 4,
  bogus: 5,
  indeterminate: 6,
  checkFailed: 7,
} as const;

export function exitFor(status: Status, found: boolean): number {
  return status === 'secure' ? (found ? Exit.ok : Exit.absent) : Exit[status];
}

/** Bad usage or input. It is shown as one line, with exit status 2. */
export class UsageError extends Error {}

export const PUT_DASHES = 'put " -- " before the command to run';

export function integerFlag(flag: FlagName, text: string, least: number, most: number): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new UsageError(`--${flag} needs a whole number from ${least} to ${most}, not "${text}"`);
}

export function expectOperands(
  operands: readonly string[],
  least: number,
  most: number,
  usage: string,
): void {
  if (operands.length < least || operands.length > most)
    throw new UsageError(`usage: realmproof ${usage}`);
}
