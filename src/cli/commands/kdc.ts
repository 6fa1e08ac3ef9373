import type { KdcResult } from '../../index.js';
import { expectOperands } from '../arguments.js';
import { type Command, exitFor } from '../command.js';
import { LOOKUP_FLAGS } from '../flags.js';
import { stdout } from '../output.js';
import { withSession } from '../session.js';
import { field, showDetails, statusPart } from '../show.js';

function show(result: KdcResult): void {
  const { realm, outcome, status, source, ttl, kdcs } = result;
  stdout.line(
    `${realm}: ${outcome} (`,
    statusPart(status),
    source ? `, from ${source.toUpperCase()} records, ttl ${ttl})` : ')',
  );
  for (const { transport, host, port, url, priority, weight, primary } of kdcs) {
    const address = url ?? `${host.includes(':') ? `[${host}]` : host}:${port}`;
    field(
      stdout,
      transport,
      `${address}  priority ${priority}, weight ${weight}${primary ? ', primary' : ''}`,
    );
  }
  showDetails(stdout, result);
}

export const kdc: Command = {
  usage: 'REALM',
  summary: "list a realm's KDCs in order of preference",
  flags: LOOKUP_FLAGS,
  async run({ flags, operands }) {
    expectOperands(operands, 1, 1, 'kdc REALM');
    return withSession(flags, async (session) => {
      const result = await session.look((resolver, options) =>
        resolver.findKdcs(operands[0], options),
      );
      if (flags.json) stdout.json(result);
      else show(result);
      return exitFor(result.status, result.outcome === 'found');
    });
  },
};
