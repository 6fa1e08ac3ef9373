// dig's ways to name a server: @SERVER among the operands, and -p PORT.
import { type Command, type Invocation, UsageError, integerFlag } from './command.js';
import { warn } from './output.js';

/** An IP address, perhaps with a port, or a URL. No name has this form. */
const ADDRESS_OR_URL = /^([\d.]+(:\d+)?$|\[|.*:.*:|\w+:\/\/)/;
const KEYWORDS = ['root', 'system'];

/** Moves each `@SERVER` from the operands to the front of --server. */
export function takeServers(command: Command, invocation: Invocation): void {
  const { flags, operands } = invocation;
  const mayBeDomain = command.takesAtDomain?.(invocation);
  const isServer = (operand: string): boolean =>
    operand.startsWith('@') && (!mayBeDomain || ADDRESS_OR_URL.test(operand.slice(1)));
  const servers = operands.filter(isServer).map((operand) => operand.slice(1));
  if (servers.length > 0) flags.server = [...servers, ...(flags.server ?? [])];
  invocation.operands = operands.filter((operand) => !isServer(operand));
  warnOfDomains(invocation.operands);
}

/** One `@name` among other names is how dig is given a server, and so are `@root` and `@system`. */
function warnOfDomains(operands: readonly string[]): void {
  const domains = operands.filter((word) => word.startsWith('@')).map((word) => word.slice(1));
  for (const domain of domains) {
    if (KEYWORDS.includes(domain))
      warn(`@${domain} is read as a domain here; for the server, write --server ${domain}`);
    else if (domains.length === 1 && operands.length > 1)
      warn(`@${domain} is read as a domain here; for a server, give its address`);
  }
}

/** The scheme, the host, and then a port, a path or a name for the certificate. */
const SERVER_PARTS = /^(\w+:\/\/)?(\[[^\]]*\]|[^:/#]*)(.*)$/s;

/** Gives each server the port of -p. */
export function withPort(servers: readonly string[] = ['system'], text: string): string[] {
  const port = integerFlag('server-port', text, 1, 0xffff);
  return servers.map((server) => {
    if (KEYWORDS.includes(server))
      throw new UsageError(`-p needs a server's address, such as @192.0.2.1, and not ${server}`);
    if (/^[^[/]*:[^/]*:/.test(server)) return `[${server}]:${port}`;
    const [, scheme = '', host, rest] = SERVER_PARTS.exec(server) as RegExpExecArray;
    if (rest.startsWith(':')) throw new UsageError(`${server} has a port already, so leave -p out`);
    return `${scheme}${host}:${port}${rest}`;
  });
}
