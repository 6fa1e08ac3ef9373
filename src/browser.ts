export {
  checkAnchors,
  checkZone,
  createResolver,
  runVector,
  updateAnchors,
  verifyCaptures,
} from './api/browser.js';
export * from './exports.js';
