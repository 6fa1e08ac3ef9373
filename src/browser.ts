export { createResolver } from './api/browser-resolver.js';
export * from './common.js';
