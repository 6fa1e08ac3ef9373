// Compiled in strict mode against the built types, and never run.
import type { Resolver as NodeResolver } from 'node:dns/promises';
import { Agent } from 'node:http';
import * as api from 'realmproof';
import dns, { Resolver, createLookup, resolve } from 'realmproof/dns';

function use<T>(..._values: T[]): void {}

export async function records(resolver: api.Resolver, type: string): Promise<void> {
  const answer = await resolver.resolve('example.com', 'MX');
  use<api.ResolveResult>(answer);
  // @ts-expect-error A Secure answer has no reason.
  use<api.Reason>(answer.reason);
  // @ts-expect-error A Bogus answer has no result.
  use<string>(answer.result);
  if (answer.status === 'secure') use<string>(answer.result);
  else use<api.Reason>(answer.reason);
  if (answer.status === 'insecure') use<string>(answer.result, answer.reason.code);

  use<string | undefined>(answer.records[0].value?.exchange);
  // @ts-expect-error Data that does not fit has no value.
  use<string>(answer.records[0].value.exchange);
  // @ts-expect-error MX has no port.
  use<unknown>(answer.records[0].value?.port);
  use<string | undefined>((await resolver.resolve('a')).records[0].value);
  use<string[] | undefined>((await resolver.resolve('a', 'txt')).records[0].value);
  // @ts-expect-error The type is not known until the program runs.
  use<string | undefined>((await resolver.resolve('a', type)).records[0].value);
  use<Uint8Array>(api.recordBytes(answer.records[0]));
}

export async function outcomes(resolver: api.Resolver, kdcs: api.KdcOutcome): Promise<void> {
  const realm = await resolver.findRealm('example.com');
  // @ts-expect-error Only a realm that is found is sure to have a source.
  use<string>(realm.source);
  // @ts-expect-error A realm that is found has no reason.
  use<string>(realm.reason.message);
  if (realm.outcome === 'found') use<string>(realm.source);
  else use<string>(realm.reason.message);
  if (realm.status !== 'secure') use<'untrusted'>(realm.outcome);

  if (kdcs.outcome === 'found') use<'uri' | 'srv'>(kdcs.source);
  else use<string>(kdcs.reason.message);
  if (kdcs.status !== 'secure') use<string>(kdcs.reason.message);
}

export function errors(error: api.RealmproofError): void {
  use<api.ReasonCode | undefined>(error.reason?.code);
  use<string | undefined>(error.hostname, error.syscall);
  // @ts-expect-error Not every error has a reason.
  use<api.Reason>(error.reason);
}

export async function nodeDnsCompatibility(): Promise<void> {
  use<NodeResolver>(new Resolver({ timeout: 100, tries: 2, requireSecure: true }));
  use<Agent>(new Agent({ lookup: createLookup() }));
  use<string[][]>(await resolve('a', 'TXT'), await dns.resolveTxt('a'));
  use<number>((await dns.resolve4('a', { ttl: true }))[0].ttl, (await dns.lookup('a')).family);
  // @ts-expect-error With `all` there is a list.
  use<unknown>((await dns.lookup('a', { all: true })).address);
}
