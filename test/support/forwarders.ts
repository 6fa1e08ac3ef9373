// The servers that users sit behind, as Debian 12 ships them. Each forwards to `upstream`, an address
// on port 53, and is set to contact nothing else. They run only under scripts/isolated.sh.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { createResolver } from '../../src/index.js';
import { LAB, unpacked } from './isolation.js';
import { daemon, tool } from './lab.js';

const NOBODY = 65_534;

/** Starts a server, and waits until it gives any answer at each of its addresses. */
async function start(lab, servers, path, args, before = []) {
  const { program, env } = unpacked(path);
  const isUp = async (server) => {
    const resolver = createResolver({
      servers: [server],
      anchors: lab.anchors,
      ca: lab.ca,
      timeoutMs: 80,
    });
    const { status } = await resolver.resolve('.', 'SOA');
    resolver.close();
    return status !== 'indeterminate';
  };
  const [first, ...rest] = [...before, program, ...args];
  const allUp = async () => (await Promise.all(Object.values(servers).map(isUp))).every(Boolean);
  const child = await daemon(first, rest, allUp, { env });
  const ended = once(child, 'exit');
  function stop() {
    child.ref();
    child.kill();
    return ended;
  }
  return { servers, stop };
}

const plain = (host) => ({ udp: host, tcp: `tcp://${host}` });
const encrypted = (host) => ({
  tls: `tls://${host}#dns.test`,
  https: `https://${host}/dns-query#dns.test`,
});

let overlaid = false;

function knot(lab, upstream, host, action) {
  // Its module folder is compiled in.
  if (!overlaid)
    execFileSync('mount', [
      '-t',
      'overlay',
      'overlay',
      '-o',
      `lowerdir=${LAB}/usr/lib:/usr/lib`,
      '/usr/lib',
    ]);
  overlaid = true;
  const config = `net.ipv6 = false
    net.tls('${lab.caFile}', '${lab.keyFile}')
    net.listen('${host}', 53, { kind = 'dns' })
    net.listen('${host}', 853, { kind = 'tls' })
    net.listen('${host}', 443, { kind = 'doh2' })
    modules.load('hints')
    hints.root({ ['ns.invalid.'] = '${upstream}' })
    trust_anchors.remove('.')
    trust_anchors.add('${lab.anchors.replace(/\s+/g, ' ')}')
    policy.add(policy.all(policy.${action}('${upstream}')))`;
  const folder = lab.file(`knot-${performance.now()}`);
  mkdirSync(folder);
  const args = ['-n', '-c', lab.file('kresd.conf', config), folder];
  return start(lab, { ...plain(host), ...encrypted(host) }, 'usr/sbin/kresd', args);
}

/** Each resolves to `servers`, by transport, and `stop`. */
export const FORWARDERS = {
  'systemd-resolved'(lab, upstream) {
    if (!existsSync('/run/systemd/resolved.conf.d')) {
      for (const folder of ['resolve', 'resolved.conf.d'])
        mkdirSync(`/run/systemd/${folder}`, { recursive: true });
      chownSync('/run/systemd/resolve', NOBODY, NOBODY);
      // It asks nobody unless a link other than lo is up.
      for (const command of [
        'link add lab0 type veth peer name lab1',
        'addr add 127.9.0.1/24 dev lab0 scope global',
        'link set lab0 up',
        'link set lab1 up',
      ])
        execFileSync(tool('ip'), command.split(' '));
    }
    const settings = [
      `DNS=${upstream}`,
      'FallbackDNS=',
      'DNSSEC=no',
      'CacheFromLocalhost=yes',
      'LLMNR=no',
      'MulticastDNS=no',
    ];
    writeFileSync(
      '/run/systemd/resolved.conf.d/lab.conf',
      ['[Resolve]', ...settings, ''].join('\n'),
    );
    const capabilities = '+net_bind_service,+net_raw,+setpcap';
    const asNobody = [
      `--reuid=${NOBODY}`,
      `--regid=${NOBODY}`,
      '--clear-groups',
      `--inh-caps=${capabilities}`,
      `--ambient-caps=${capabilities}`,
    ];
    return start(
      lab,
      plain('127.0.0.53'),
      'lib/systemd/systemd-resolved',
      [],
      ['setpriv', ...asNobody],
    );
  },

  dnsmasq: (lab, upstream) => {
    const args = `-k -C /dev/null --no-resolv --server=${upstream} --listen-address=127.0.0.10 --bind-interfaces --pid-file=`;
    const hosts = lab.file('hosts', '192.0.2.9 printer.example.com\n');
    return start(lab, plain('127.0.0.10'), 'usr/sbin/dnsmasq', [
      ...args.split(' '),
      '--user=root',
      '--no-hosts',
      `--addn-hosts=${hosts}`,
    ]);
  },

  dnsdist(lab, upstream) {
    const host = '127.0.0.11';
    const certificate = `"${lab.caFile}", "${lab.keyFile}"`;
    const config = `setSecurityPollSuffix("")
      setLocal("${host}")
      newServer({ address = "${upstream}", checkName = "example.com." })
      addTLSLocal("${host}", ${certificate})
      addDOHLocal("${host}", ${certificate})`;
    const args = ['--supervised', '--disable-syslog', '-C', lab.file('dnsdist.conf', config)];
    return start(lab, { ...plain(host), ...encrypted(host) }, 'usr/bin/dnsdist', args);
  },

  'Knot Resolver': (lab, upstream) => knot(lab, upstream, '127.0.0.12', 'FORWARD'),
};

/** These pass no signatures on. Knot keeps the DO bit, and PowerDNS does not. */
export const STRIPPERS = {
  'Knot Resolver as a stub': (lab, upstream) => knot(lab, upstream, '127.0.0.13', 'STUB'),

  'PowerDNS Recursor without DNSSEC'(lab, upstream) {
    const hints = lab.file('root.hints', `. 3600 NS ns.invalid.\nns.invalid. 3600 A ${upstream}\n`);
    const settings = [
      `forward-zones-recurse=.=${upstream}`,
      `hint-file=${hints}`,
      'security-poll-suffix=',
      'dont-query=',
      'dnssec=off',
      'local-address=127.0.0.14',
      `socket-dir=${lab.file()}`,
    ];
    lab.file('recursor.conf', settings.join('\n'));
    return start(lab, plain('127.0.0.14'), 'usr/sbin/pdns_recursor', [
      `--config-dir=${lab.file()}`,
      '--daemon=no',
    ]);
  },
};
