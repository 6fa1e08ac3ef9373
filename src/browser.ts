export {
  checkAnchors,
  createResolver,
  runVector,
  updateAnchors,
  verifyCaptures,
} from './api/browser.js';
export * from './everywhere.js';
