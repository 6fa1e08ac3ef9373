// Formats that are recognised and not read. Each is named, with what to run instead.
import { toHex } from '../wire/text/encodings.js';

type Formats = readonly (readonly [pattern: RegExp, name: string, advice: string])[];

const DIG = 'run dig +dnssec +cd NAME TYPE';
const TO_PCAP = 'convert it with editcap -F pcapng FILE OUT';
const unpack = (command: string): string => `unpack it first with ${command}`;

/** Matched against the first bytes, in hex. */
export const ARCHIVES: Formats = [
  [/^fd377a585a00/, 'xz data', unpack('xz -dk FILE')],
  [/^28b52ffd|^5.2a4d18/, 'zstd data', unpack('zstd -d FILE')],
  [/^425a683.(?:314159|177245)/, 'bzip2 data', unpack('bzip2 -dk FILE')],
  [/^504b(?:0304|0506|0708)/, 'a zip archive', unpack('unzip FILE')],
  [/^04224d18|^02214c18/, 'lz4 data', unpack('lz4 -d FILE')],
  [/^4c5a495001/, 'lzip data', unpack('lzip -dk FILE')],
  [/^894c5a4f00/, 'lzop data', unpack('lzop -d FILE')],
  [/^5d0000.{4}f{16}/, 'lzma data', unpack('xz -dk FILE')],
  [/^1f9d90/, 'the output of compress', unpack('uncompress FILE')],
  [/^377abcaf271c/, 'a 7z archive', unpack('7z x FILE')],
  [/^526172211a07/, 'a RAR archive', unpack('unrar x FILE')],
  [/^.{514}7573746172(?:00|20)/, 'a tar archive', unpack('tar -xf FILE')],
];

const BINARY: Formats = [
  ...ARCHIVES,
  [/^736e6f6f70000000/, 'a snoop capture', TO_PCAP],
  [/^474d4255/, 'a Network Monitor capture', TO_PCAP],
  [/^(?:83|9f)65432d444e53/, 'C-DNS', 'convert it to pcap with inspector FILE'],
  [/^255044462d/, 'a PDF document', 'save the capture in it as plain text'],
  [/^7b5c727466/, 'an RTF document', 'save the capture in it as plain text'],
];

// prettier-ignore
const JSON_KINDS: Formats = [
  [/"Status"\s*:\s*\d/, 'the JSON of a DoH service', `${DIG}, or save its application/dns-message reply`],
  [/"(?:QNAME|msgLength|answerRRs)"\s*:/, 'the JSON of kdig +json (RFC 8427)', 'run kdig +dnssec +cdflag NAME TYPE, without +json'],
  [/"(?:_source|layers)"\s*:/, 'the JSON of tshark', 'save the packets with tshark -w FILE'],
  [/"queries"\s*:\s*\{\s*"[^"]*\/IN\//, 'the JSON of dnsviz grok', 'give the output of dnsviz probe'],
  [/"(?:answers|queries|replies_tree)"\s*:\s*\[/, 'the JSON of another DNS client', DIG],
];

/** These hold record lines, but in a form that would be misread. */
// prettier-ignore
const YAML: Formats = [
  [/^type: DELV_RESULT/, 'the YAML of delv +yaml', 'run delv +mtrace NAME TYPE 2>&1, without +yaml'],
  [/^(?:- )?type: (?:MESSAGE|DIG_ERROR)$/, 'the YAML of dig +yaml or dnstap-read -y', `${DIG} without +yaml, or give the dnstap file itself`],
];

/** Matched against one line that is no record. The first that fits wins. */
// prettier-ignore
const LINES: Formats = [
  [/^\$(?:INCLUDE|GENERATE)\b/i, 'a zone file with $INCLUDE or $GENERATE', 'run realmproof check on it'],
  [/^;; resolution failed: (?!ncache)/, 'a failed delv run, which prints no records,', `run delv +mtrace NAME TYPE 2>&1, or ${DIG}`],
  [/^;; (?:Chasing:|Number of trusted keys:)|^DNSSEC Trust tree:/, 'the output of drill -S or -T, which has no signatures,', `run drill -D -o CD NAME TYPE, or ${DIG}`],
  [/^;; (?:connection timed out|no servers could be reached)/, 'a dig run that got no reply', `${DIG} with a server that answers`],
  [/\[(?:omitted|(?:key )?id = \d+)\]/, 'the output of +nocrypto, which hides keys and signatures,', `${DIG}, without +nocrypto`],
  [/^(?:Default )?Server:\s|^Non-authoritative answer:|^\*\* server can't|\s(?:text|nameserver|exchanger|name|rdata_\d+) =(?:\s|$)/, 'the output of nslookup', DIG],
  [/^Using domain server:|^Trying "|^Host \S+ not found|^\S+ (?:has (?:no )?\S+ (?:record|address)|has address|descriptive text|is an alias for|mail is handled|name server|domain name pointer)/, 'the output of host', DIG],
  [/^Name +Type +TTL\s|^Name +: /, 'the output of Resolve-DnsName', DIG],
  [/^-- Information acquired via|\s-- link: /, 'the output of resolvectl', DIG],
  [/^[\d:.]{8,20} (?:\S+ +(?:In|Out) +)?IP6? /, 'the printed output of tcpdump', 'save the packets with tcpdump -w FILE'],
  [/^Frame \d+: |^\d+ +\d+\.\d+ +\S+ (?:→|->) /, 'the printed output of tshark', 'save the packets with tshark -w FILE'],
  [/^\d\d-\w{3}-\d{4} [\d:.]+ [A-Z][QR] /, 'the printed output of dnstap-read', 'give the dnstap file itself'],
  [/^<(?:!doctype|html|\?xml)/i, 'HTML or XML', 'save the capture as plain text'],
  [/^"|^[\d.]{7,15}(?: from |$)|^[\da-f]{0,4}:[\da-f:.]+(?: from |$)|^[\w-][\w.-]*\.(?: from |$)|^[A-Z][A-Z\d]* \d+ \d+ \d+ \d{14} |^\d+ \d+ \d+ \S|^\d+ (?:\S*\.(?: |$)|\w+ ")|^\S+\. \S+\.(?: \d+){5}|^\\# \d/, 'the output of +short, which has no names or types,', `${DIG}, without +short`],
];

function whyUnread(formats: Formats, text: string): string | undefined {
  for (const [pattern, name, advice] of formats)
    if (pattern.test(text)) return `${name} is not read: ${advice}`;
  return undefined;
}

export function whyBinaryIsUnread(head: Uint8Array, formats = BINARY): string | undefined {
  return whyUnread(formats, toHex(head.subarray(0, 264)).toLowerCase());
}

export function whyJsonIsUnread(head: string): string | undefined {
  return /"format"\s*:\s*"realmproof-/.test(head) ? undefined : whyUnread(JSON_KINDS, head);
}

export function whyYamlIsUnread(line: string): string | undefined {
  return whyUnread(YAML, line.slice(0, 600).trim());
}

export function whyLineIsUnread(line: string): string | undefined {
  return whyUnread(LINES, line.slice(0, 600).trim());
}
