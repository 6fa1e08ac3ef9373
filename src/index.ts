export { checkAnchors, createResolver, runVector, verifyCaptures } from './api/node.js';
export * from './everywhere.js';
