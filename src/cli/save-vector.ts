// --save-vector: a lookup and its result, as a file that `realmproof vectors` runs.
import {
  type RealmOptions,
  type RealmResult,
  type ResolveResult,
  listAnchors,
  writeCapture,
} from '../index.js';
import type { Flags } from './flags.js';
import type { Session } from './session.js';
import { policyFrom } from './settings.js';
import { writeAtomically } from './write-file.js';

function save(
  flags: Flags,
  { options, responses }: Session,
  description: string,
  test: object,
): void {
  const path = flags['save-vector'];
  if (path === undefined) return;
  const { anchors, now, fallbackPastOtherTxt } = options;
  const capture = JSON.parse(new TextDecoder().decode(writeCapture(responses, { now })));
  const vector = {
    format: 'realmproof-vector/1',
    description,
    anchors: listAnchors({ anchors, now }).flatMap(({ inUse, record }) => (inUse ? record : [])),
    at: capture.capturedAt,
    options: { ...policyFrom(flags), fallbackPastOtherTxt },
    ...test,
    responses: capture.responses,
  };
  writeAtomically(path, `${JSON.stringify(vector, null, 1)}\n`);
}

export function saveResolveVector(
  flags: Flags,
  session: Session,
  { name, type, status, result }: ResolveResult,
): void {
  save(flags, session, `${name} ${type} is ${status}`, {
    // A vector's name is read as the command reads it, so a colon in a label must be no port.
    resolve: { name: name.replaceAll(':', '\\058'), type },
    expect: { status, result },
  });
}

export function saveRealmVector(
  flags: Flags,
  session: Session,
  { service, method }: RealmOptions,
  result: RealmResult,
): void {
  const { name, procedure, outcome, status, source, realms, principals } = result;
  save(flags, session, `The realm of ${name}: ${outcome}`, {
    realm: { name, procedure, service, method },
    expect: { outcome, status, source, realms, principals },
  });
}
