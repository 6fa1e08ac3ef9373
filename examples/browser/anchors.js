// The trust anchors that the form names.
import { RealmproofError } from 'realmproof';
import demoAnchors from '../demo/anchor.ds';

export { demoAnchors };

/** Says so if a verdict does not start from the IANA root, since it is then not about the public DNS. */
export function noteOnRoot({ task, source, trust }) {
  if (trust === 'private' || (task !== 'verify' && source === 'demo'))
    return 'This starts from a private root that was made for the demo. It says nothing about the public DNS.';
  return trust === 'own' ? 'This starts from your own trust anchors.' : '';
}

export function anchorsOf({ trust, anchors }) {
  if (trust !== 'own') return trust === 'private' ? demoAnchors : 'builtin';
  if (!anchors.trim()) throw new RealmproofError('bad-anchors', 'none are given');
  return anchors;
}
