// npm run example:browser: bundles the page's script, and serves the page on loopback.
import { context } from 'esbuild';

const page = await context({
  entryPoints: ['examples/browser/main.js'],
  outfile: 'examples/browser/app.js',
  bundle: true,
  format: 'esm',
  loader: { '.ds': 'text' },
  write: false,
});
const { port } = await page.serve({
  host: '127.0.0.1',
  servedir: 'examples/browser',
  port: Number(process.env.PORT ?? 8000),
});
console.log(`http://127.0.0.1:${port}/`);
