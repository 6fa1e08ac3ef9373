// Loaded into a timed process: reports its peak resident memory, in kB, as it ends.
process.on('exit', () =>
  require('node:fs').writeSync(2, `peak ${process.resourceUsage().maxRSS}\n`),
);
