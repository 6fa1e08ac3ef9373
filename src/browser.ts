export { checkAnchors, createResolver, runVector, verifyCaptures } from './api/browser.js';
export * from './everywhere.js';
