// One question to one recursive server. Each transmission waits for a slot in the server's congestion
// window, and after a failed one there is a pause before the next.
import type { AttemptFailure } from '../../transport/channel.js';
import type { Message } from '../../wire/message.js';
import { nameKey } from '../../wire/name.js';
import type { Clock } from '../clock.js';
import { TIMING, withJitter } from '../timing.js';
import type { Exchange, ExchangeListener, QueryRequest, Report, Route } from './route.js';
import type { Path, Server } from './server.js';
import { Transmission, type TransmissionOwner } from './transmission.js';
import type { Slot, SlotOutcome } from './window.js';

export class ServerExchange implements Exchange, TransmissionOwner {
  readonly report: Report = { detail: 'did not answer', isUnfit: false, hasReplied: false };
  readonly path: Path;
  private transmission = new Transmission(this);
  private slot: Slot;
  private readonly failureCounts: Partial<Record<AttemptFailure['kind'], number>> = {};
  private cancelPause: (() => void) | undefined;
  /** Set for a prefetch that is put off until the query is needed. */
  private isPutOff = false;
  /** When the slot was granted. Infinite while it is waited for. */
  private startedAt = -Infinity;
  private readonly createdAt: number;

  constructor(
    readonly clock: Clock,
    private readonly server: Server,
    readonly route: Route,
    readonly request: QueryRequest,
    private readonly listener: ExchangeListener,
  ) {
    this.path = (route.isTcpOnly && server.overTcp) || server;
    this.createdAt = clock.now();
    this.slot = this.enqueue(request.isPrefetch ? 'prefetch' : 'needed');
  }

  promote(): void {
    if (!this.isPutOff) return this.path.window.promote(this.slot);
    this.isPutOff = false;
    this.slot = this.enqueue('retry');
  }

  isWithinFirstRto(): boolean {
    return this.startedAt > this.clock.now() - this.request.rtoMs;
  }

  /** One name may just be slow. The server is at fault if it fails, or is silent on two with no reply between. */
  noteOvertaken(): boolean {
    const { path, report } = this;
    const hasFailed = report.hasReplied || Object.keys(this.failureCounts).length > 0;
    if (hasFailed || this.route.isTcpOnly) return true;
    if (path.channels.some(({ lastReplyAt }) => lastReplyAt >= this.createdAt)) return false;
    const name = nameKey(this.request.question.name);
    path.missedName ??= name;
    return path.missedName !== name;
  }

  cancel(): void {
    this.isPutOff = false;
    this.stop();
  }

  onReply(message: Message): void {
    this.stop('answered');
    const { route, server } = this;
    this.listener.reply({ message, route, sender: server, isOverTcp: route.isTcpOnly === true });
  }

  onFailure({ kind }: AttemptFailure): void {
    this.stop(kind);
    this.transmission = new Transmission(this);
    const pauseMs = this.pauseAfter(kind);
    if (pauseMs === undefined) {
      // The name failed at every rate, so the server is not overloaded.
      if (kind === 'refused' || kind === 'failed') this.path.window.restore();
    } else if (this.request.isPrefetch) {
      this.isPutOff = true;
    } else {
      this.cancelPause = this.clock.setTimer(withJitter(pauseMs), () => {
        this.slot = this.enqueue('retry');
      });
    }
    this.listener.attemptFailed(pauseMs === undefined);
  }

  onPutOff(): void {
    this.stop();
    this.isPutOff = true;
  }

  onNoLoad(): void {
    this.path.window.leave(this.slot);
  }

  /** Counts a failure, and gives the pause before the next transmission if there is to be one. */
  private pauseAfter(kind: AttemptFailure['kind']): number | undefined {
    const { path, failureCounts } = this;
    const now = this.clock.now();
    if (kind === 'unreachable' || kind === 'refused')
      path.downSince = Math.min(path.downSince, now);
    const isDown = now - Math.max(path.downSince, this.request.calledAt) > TIMING.serverDownAfterMs;
    const earlierFailures = failureCounts[kind] ?? 0;
    failureCounts[kind] = earlierFailures + 1;
    // TCP alone is only one of several ways to go on, so it gets one transmission.
    return isDown || this.route.isTcpOnly ? undefined : TIMING.retryPausesMs[kind][earlierFailures];
  }

  private enqueue(priority: Slot['priority']): Slot {
    this.startedAt = Infinity;
    const start = (): void => {
      this.startedAt = this.clock.now();
      this.transmission.start();
    };
    const slot = { priority, start };
    this.path.window.enter(slot);
    return slot;
  }

  private stop(outcome?: SlotOutcome): void {
    this.cancelPause?.();
    this.startedAt = -Infinity;
    this.transmission.stop();
    this.path.window.leave(this.slot, outcome);
  }
}
