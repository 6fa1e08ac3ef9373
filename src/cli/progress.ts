// Keeps a count on the terminal's last line while a long run lasts.
import { showProgress, stderr } from './output.js';

const PERIOD_MS = 200;

export interface Progress {
  /** To be called as work is done, since a busy run lets no timer fire. */
  tick(): void;
  stop(): void;
}

export function startProgress(text: () => string): Progress {
  if (!stderr.isTerminal || process.env.TERM === 'dumb')
    return { tick: () => undefined, stop: () => undefined };
  let due = performance.now() + PERIOD_MS;
  function tick(): void {
    if (performance.now() < due) return;
    due = performance.now() + PERIOD_MS;
    showProgress(text());
  }
  const timer = setInterval(tick, PERIOD_MS / 2).unref();
  return {
    tick,
    stop() {
      clearInterval(timer);
      due = Infinity;
      showProgress('');
    },
  };
}
