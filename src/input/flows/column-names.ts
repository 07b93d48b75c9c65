/** What a column can hold. `packets` and `bytes` run from source to destination; totals cover both directions. */
export type Field = keyof typeof NAMES;

const SRC = '(src|source|orig|origin|originator|client|sender|initiator)';
const DST = '(dst|dest|destination|resp|responder|server|target|receiver)';
const ADDRESS = '(ip|addr|address|ipaddr|ipaddress)(int|integer|num|dec)?';
const PACKETS = '(packets|pkts|packet|pkt|pckts)(count|cnt)?';
const BYTES = '(bytes|byts|byte|octets|octet)(count|cnt)?';
const TOTAL = '(tot|total|network|sum)';

function addressNames(side: string, short: string): string[] {
  return [
    `${side}(ip)?(v?4)?${ADDRESS}|${side}ipv?4|(ip)+(v?4)?${side}(${ADDRESS})?|${ADDRESS}${side}|(id)?${side}h`,
    `${short}(a|ip|addr)|${side}addrv?4`,
    `pkt${side}addr`,
    `(ws)?col(def)?${side}|${side}(host)?|ip${side}host`,
  ];
}

const ipv6Names = (side: string): string[] => [
  `${side}(ip)?v?6(${ADDRESS})?|(ipv?6)+${side}(${ADDRESS})?|${side}addrv?6`,
];

const portNames = (side: string, short: string): string[] => [
  `(l4|tcp)*${side}(transport)?port(number)?|port${side}|${short}(p|pt|port)|(id)?${side}p`,
];

function forwardNames(amount: string, more: string): string[] {
  return [
    `origip${amount}`,
    `(${SRC}|s|fwd|forward|src2dst|c2s)${amount}|${amount}(toserver|sent)|sent${amount}|${more}`,
    `${amount}|(n|num|numberof|noof|d)${amount}|${amount}(delta|total)count`,
    `in${amount}|${amount}in|tx${amount}`,
  ];
}

function reverseNames(amount: string, more: string): string[] {
  return [
    `respip${amount}`,
    `(${DST}|bwd|backward|rev|reverse|dst2src|s2c)${amount}|${amount}(toclient|received|rcvd|rev)|(rcvd|received)${amount}|${more}`,
    `reverse${amount}(delta|total)count`,
    `out${amount}|${amount}out|rx${amount}`,
  ];
}

/** Patterns for a name in lower case with only its letters and digits, the surest first. */
const NAMES = {
  src: [...addressNames(SRC, 's'), 'from(ip|addr|address)?', `${ADDRESS}`],
  dst: [...addressNames(DST, 'd'), 'to(ip|addr|address)?'],
  src6: ipv6Names(SRC),
  dst6: ipv6Names(DST),
  packets: forwardNames(PACKETS, 'ipkt|tot(al)?fwd(packets?|pkts)'),
  bytes: [
    ...forwardNames(BYTES, 'ibyt|tot(al)?len(gth)?(of)?fwd(packets?|pkts)'),
    '(ip)+(len|length|totallength)|ipbytes|ipsize',
  ],
  'reverse-packets': reverseNames(PACKETS, 'opkt|tot(al)?(bwd|backward)(packets?|pkts)'),
  'reverse-bytes': reverseNames(BYTES, 'obyt|tot(al)?len(gth)?(of)?bwd(packets?|pkts)'),
  totalPackets: [`(${TOTAL}|bidirectional)${PACKETS}|${PACKETS}total`],
  totalBytes: [`(${TOTAL}|bidirectional)${BYTES}|${BYTES}total`],
  ipv6Payload: ['(ipv6)+plen'],
  frameBytes: [
    '(frame)+(len|length|size)|(packet|pkt)(len|length|size)|(ws)?colpacketlength',
    '(length|len|size)(bytes)?',
  ],
  time: [
    '(frame)+timeepoch',
    '(ts|stime|first|tfirst|firstseen|datefirstseen|firstswitched|dateflowstart|(flow)?start(time|timestamp|date)?|time(stamp)?(flow)?start|bidirectionalfirstseen)UNIT',
    '(timestamp|datetime|time|epoch|unixtime|unixsecs|epochtime|eventtime|utctime|(frame)+time|(ws)?col(cls|abs|utc)?time|stampinserted|t)UNIT',
    '(frame)+timerelative|reltime|relativetime',
    '(te|etime|ltime|last|lasttime|tlast|lastseen|lastswitched|(flow)?end(time)?|time(stamp)?(flow)?end|timereceived|receivetime|received|timegenerated)UNIT',
  ].map((names) =>
    names.replace(
      'UNIT',
      '(utc|iso|epoch|unix)?(s|secs?|seconds|[mun]s|[mun]sec|(milli|micro|nano)(s|seconds))?',
    ),
  ),
  date: ['date|day'],
  sampling: [
    '(sampling|sample)(rate|interval|ratio|factor|probability|packetinterval)|samplerrandominterval|meanskipcount',
    'sampling',
  ],
  proto: [
    '(ip)*(proto|protocol)(number|num|id|identifier)?|pr|prot|l4proto|networkiananumber',
    '(network)?transport|protocolname|(ws)?colprotocol',
  ],
  proto6: ['(ipv6)+nxt'],
  sport: portNames(SRC, 's'),
  dport: portNames(DST, 'd'),
  udpSport: ['(udp)+srcport'],
  udpDport: ['(udp)+dstport'],
  /** Suricata writes alerts and much else among its flows. */
  event: ['eventtype'],
};

export const FIELDS = Object.keys(NAMES) as Field[];

const PATTERNS = FIELDS.flatMap((field) =>
  NAMES[field].map((names, rank) => ({ field, rank, pattern: new RegExp(`^(${names})$`) })),
);

/** Objects that JSON logs nest their fields in. */
const ENVELOPES =
  /^((jsonPayload|connection|flow|netflow|ipfix|_source|layers|fields|attributes|data|result|record|event|conn)\.)+/i;
const LONGEST_NAME = 100;

/** `Src IP`, `src_ip` and `${src-ip}` are one name. */
export function plainName(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** What a column of this name holds. Of two columns for one field, the lower rank wins. */
export function recognise(name: string): { field: Field; rank: number } | undefined {
  if (name.length > LONGEST_NAME) return undefined;
  const bare = name.replace(ENVELOPES, '');
  // A remark in brackets may go, but not a unit that would change the numbers.
  const plain = [bare, bare.replace(/[([](?!([kmg]i?b|[kmg]|bits?|%|.*\/s)[)\]]).*[)\]]$/i, '')].map(
    plainName,
  );
  return (
    PATTERNS.find(({ pattern }) => pattern.test(plain[0])) ??
    PATTERNS.find(({ pattern }) => pattern.test(plain[1]))
  );
}
