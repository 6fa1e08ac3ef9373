// The other validators. They are installed for the benchmark alone, and ask only the lab.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { tool } from '../test/support/lab.js';
import { check, timedProcess } from './measure.js';

const FOLDER = resolve('bench/peers');

async function importRelaycorp() {
  if (!existsSync(`${FOLDER}/node_modules/@relaycorp/dnssec`)) {
    execFileSync('npm', ['install', '--prefix', FOLDER, '--silent', '@relaycorp/dnssec@1.12.0'], {
      stdio: 'inherit',
    });
  }
  return import(pathToFileURL(createRequire(`${FOLDER}/`).resolve('@relaycorp/dnssec')).href);
}

export async function peersFor(lab, name) {
  const [keyTag, algorithm, digestType, digest] = lab.anchors.split(/\s+/).slice(3);
  const bindAnchors = lab.file(
    'bind.keys',
    `trust-anchors { . static-ds ${keyTag} ${algorithm} ${digestType} "${digest}"; };`,
  );
  const { dnssecLookUp, Question, SecurityStatus } = await importRelaycorp();
  const trustAnchors = [
    {
      keyTag: Number(keyTag),
      algorithm: Number(algorithm),
      digestType: Number(digestType),
      digest: Buffer.from(digest, 'hex'),
    },
  ];

  return {
    delv: (port) =>
      timedProcess(
        tool('delv'),
        ['@127.0.0.1', '-p', String(port), '-a', bindAnchors, name, 'TXT'],
        /fully validated/,
      ),
    getdns: (port) =>
      timedProcess(
        tool('getdns_query'),
        ['-s', '-f', lab.anchorFile, `@127.0.0.1@${port}`, '+dnssec_return_status', name, 'TXT'],
        /GETDNS_DNSSEC_SECURE/,
      ),
    async relaycorp(responseTo) {
      const result = await dnssecLookUp(
        new Question(`${name}.`, 'TXT'),
        async (question) => responseTo(question.name, question.typeId),
        { trustAnchors },
      );
      check(result.status === SecurityStatus.SECURE, 'relaycorp');
    },
  };
}
