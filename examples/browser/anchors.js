// The trust anchors that the form names.
import { RealmproofError } from 'realmproof';
import demoAnchors from '../demo/anchor.ds';

export { demoAnchors };

export function anchorsOf({ trust, anchors }) {
  if (trust !== 'own') return trust === 'private' ? demoAnchors : 'builtin';
  if (!anchors.trim()) throw new RealmproofError('bad-anchors', 'none are given');
  return anchors;
}
