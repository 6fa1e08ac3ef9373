// An SRV name stands for its domain (draft section 4).
import { type Name, labelsOf, parentOf } from '../wire/name.js';
import { nameToHost } from '../wire/text/names.js';

const UNDERSCORE = 0x5f;

/** Splits `_service._proto.domain`. Returns nothing for a name of another shape. */
export function splitSrvName(name: Name): { service: string; domain: Name } | undefined {
  const labels = labelsOf(name);
  if (
    labels.length < 3 ||
    !labels.slice(0, 2).every((label) => label.length > 1 && label[0] === UNDERSCORE)
  )
    return undefined;
  return { service: nameToHost(name).split('.')[0].slice(1), domain: parentOf(parentOf(name)) };
}
