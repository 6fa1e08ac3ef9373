export {
  checkAnchors,
  checkZone,
  createResolver,
  runVector,
  updateAnchors,
  verifyCaptures,
} from './api/node.js';
export * from './exports.js';
