// npm run example:browser: bundles the page's scripts, and serves the page on loopback.
import { context } from 'esbuild';

const page = await context({
  entryPoints: { app: 'examples/browser/main.js', 'app-worker': 'examples/browser/worker.js' },
  outdir: 'examples/browser',
  bundle: true,
  // So that noble is fetched only by a browser whose WebCrypto lacks an algorithm.
  splitting: true,
  format: 'esm',
  loader: { '.ds': 'text', '.json': 'text' },
  write: false,
});
const { port } = await page.serve({
  host: '127.0.0.1',
  servedir: 'examples/browser',
  port: Number(process.env.PORT ?? 8000),
});
console.log(`http://127.0.0.1:${port}/`);
