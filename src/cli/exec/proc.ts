// What Linux tells of processes and Node does not. Elsewhere these find nothing.
import { readFileSync, readdirSync, readlinkSync } from 'node:fs';

function orNothing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

export function processState(
  pid: number | undefined,
): { stopped: boolean; group: string } | undefined {
  const stat = orNothing(() => readFileSync(`/proc/${pid}/stat`, 'latin1'));
  const [state, , group] = stat?.slice(stat.lastIndexOf(')') + 2).split(' ') ?? [];
  return group ? { stopped: state === 'T', group } : undefined;
}

export function ignoresHangUps(pid: number): boolean {
  return /^SigIgn:.*[13579bdf]$/m.test(
    orNothing(() => readFileSync(`/proc/${pid}/status`, 'latin1')) ?? '',
  );
}

/**
 * The descriptors above 2 that this process was started with. Call it before opening any. Node's own
 * are its event descriptors, and after the first of those, pipes of which it holds both ends.
 */
export function inheritedDescriptors(): number[] {
  const open = (orNothing(() => readdirSync('/proc/self/fd')) ?? [])
    .map((name) => ({
      fd: Number(name),
      target: orNothing(() => readlinkSync(`/proc/self/fd/${name}`)),
    }))
    .filter(({ fd, target }) => fd > 2 && target);
  const events = open.filter(({ target }) => target?.startsWith('anon_inode:'));
  const later = open.filter(({ fd }) => events.some((event) => event.fd < fd));
  const isOwnPipe = (one: (typeof open)[number]): boolean =>
    one.target?.startsWith('pipe:') === true &&
    later.includes(one) &&
    later.some(
      ({ fd, target }) =>
        fd !== one.fd && target === one.target && isReadEnd(fd) !== isReadEnd(one.fd),
    );
  return open.filter((one) => !events.includes(one) && !isOwnPipe(one)).map(({ fd }) => fd);
}

function isReadEnd(fd: number): boolean {
  return /^flags:\s*\d*[04]$/m.test(readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1'));
}
