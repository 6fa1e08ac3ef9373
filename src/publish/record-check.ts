// What can be wrong with one TXT record of a zone file, taken by itself.
import { DOMAIN_STYLE, realmFromValue } from '../krb1/realm.js';
import { parseRecord, showText } from '../krb1/syntax.js';
import type { Name } from '../wire/name.js';
import type { Txt } from './zone-model.js';
import { type ZoneProblem, problem } from './zone-problem.js';

/** Text that clients take for unrelated, and that was surely meant for them. */
const NEAR_MISS = /^[^\w]{0,8}v=krb1realm=|^[^\w]{1,8}v=krb1\b/i;

export function checkRecord(name: Name, txt: Txt): ZoneProblem[] {
  if (txt.commentedOut) {
    const message =
      'the semicolon starts a comment, so this publishes "v=krb1" alone, which means no Kerberos';
    return [problem('malformed-record', name, txt, message, 'put the whole text in double quotes')];
  }
  const record = parseRecord(txt.text);
  if (record.kind === 'other' && !NEAR_MISS.test(txt.text)) return [];
  if (record.kind !== 'krb1') {
    const cause =
      record.kind === 'malformed' ? record.detail : 'does not start with v=krb1 and a semicolon';
    const message = `the record ${showText(txt.text)} is malformed, and clients ignore it: it ${cause}`;
    return [
      problem('malformed-record', name, txt, message, 'write it like "v=krb1; realm=EXAMPLE.COM"'),
    ];
  }

  const realms = record.tags.filter((tag) => tag.name === 'realm');
  const stray = record.tags.find((tag) => !/^(service$|x-)/.test(tag.name));
  if (stray && realms.length === 0) {
    const message = `the record has the unknown tag ${showText(stray.name)} and no realm tag, so it means no Kerberos`;
    return [problem('no-realm-tag', name, txt, message, 'correct the tag to realm, or remove it')];
  }
  return realms.flatMap(({ value }) => {
    if (realmFromValue(value)) return [];
    const message = `the realm ${showText(value)} is unusable, and clients drop it`;
    return problem('unusable-realm', name, txt, message, `use ${DOMAIN_STYLE}`);
  });
}
