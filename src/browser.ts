export { createResolver } from './api/browser.js';
export * from './common.js';
