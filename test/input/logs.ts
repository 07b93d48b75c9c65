const lines = (...rows: string[]) => `${rows.join('\n')}\n`;
const tabs = (text: string) => text.replaceAll(' ', '\t');

export const ZEEK_FIELDS =
  'ts uid id.orig_h id.orig_p id.resp_h id.resp_p proto service duration orig_bytes resp_bytes conn_state local_orig local_resp missed_bytes history orig_pkts orig_ip_bytes resp_pkts resp_ip_bytes tunnel_parents';
const ZEEK_ROWS = [
  '1710410400.250000 CabC1 10.0.0.1 5000 192.0.2.9 443 tcp ssl 1.5 700 9000 SF T F 0 ShADad 12 1200 8 9400 -',
  '1710410405.000000 CdeF2 2001:db8::1 53 2001:db8::2 53 udp - - - - S0 T F 0 D 1 80 0 0 (empty)',
];

/** The same two conversations, as each tool writes them. */
export const TWO_WAY = [
  '10.0.0.1>192.0.2.9 12 1200',
  '192.0.2.9>10.0.0.1 8 9400',
  '2001:db8::1>2001:db8::2 1 80',
];
export const TWO_WAY_LOGS = {
  zeek: lines(
    '#separator \\x09',
    ...[
      '#set_separator ,',
      '#path conn',
      `#fields ${ZEEK_FIELDS}`,
      '#types time string',
      ...ZEEK_ROWS,
      '#close 2024-03-14-11-00-00',
    ].map(tabs),
  ),
  'zeek with another separator': lines(
    '#separator |',
    `#fields ${ZEEK_FIELDS}`.replaceAll(' ', '|'),
    ...ZEEK_ROWS.map((row) => row.replaceAll(' ', '|')),
  ),
  'zeek with no header': tabs(lines(...ZEEK_ROWS)),
  'zeek-cut -d -m': tabs(
    lines(
      'ts id.orig_h id.resp_h orig_pkts orig_ip_bytes resp_pkts resp_ip_bytes',
      '2024-03-14T11:00:00.25+0100 10.0.0.1 192.0.2.9 12 1200 8 9400',
      '2024-03-14T10:00:05+0000 2001:db8::1 2001:db8::2 1 80 - -',
    ),
  ),
  'zeek JSON with ISO times': lines(
    '{"ts":"2024-03-14T10:00:00.250000Z","id.orig_h":"10.0.0.1","id.resp_h":"192.0.2.9","orig_bytes":700,"orig_pkts":12,"orig_ip_bytes":1200,"resp_pkts":8,"resp_ip_bytes":9400,"tunnel_parents":["a","b"]}',
    '{"ts":"2024-03-14T10:00:05.000000Z","id.orig_h":"2001:db8::1","id.resp_h":"2001:db8::2","note":"a \\"}\\" b","orig_pkts":1,"orig_ip_bytes":80}',
  ),
  'nfdump 1.6': lines(
    'ts,te,td,sa,da,sp,dp,pr,flg,fwd,stos,ipkt,ibyt,opkt,obyt,in,out',
    '2024-03-14 10:00:00.250,2024-03-14 10:00:02,1.5,10.0.0.1,192.0.2.9,5000,443,TCP,...AP.S.,0,0,12,1200,8,9400,1,2',
    '2024-03-14 10:00:05,2024-03-14 10:00:05,0.0,2001:db8::1,2001:db8::2,53,53,UDP,........,0,0,1,80,0,0,1,2',
    'Summary',
    'flows,bytes,packets,avg_bps,avg_pps,avg_bpp',
    '2,10680,21,17088,4,508',
  ),
  'nfdump 1.7': lines(
    'firstSeen,duration,proto,srcAddr,srcPort,dstAddr,dstPort,packets,bytes,flows',
    '2024-03-14 10:00:00.250,1.500,6,10.0.0.1,5000,192.0.2.9,443,12,1200,1',
    '2024-03-14 10:00:00.250,1.500,6,192.0.2.9,443,10.0.0.1,5000,8,9400,1',
    '2024-03-14 10:00:05.000,0.000,17,2001:db8::1,53,2001:db8::2,53,1,80,1',
  ),
  'nfdump JSON': JSON.stringify(
    [
      {
        type: 'FLOW',
        sampled: 1,
        first: '2024-03-14T10:00:00.250',
        in_packets: 12,
        in_bytes: 1200,
        out_packets: 8,
        out_bytes: 9400,
        src4_addr: '10.0.0.1',
        dst4_addr: '192.0.2.9',
      },
      {
        type: 'FLOW',
        sampled: 0,
        first: '2024-03-14T10:00:05.000',
        in_packets: 1,
        in_bytes: 80,
        src6_addr: '2001:db8::1',
        dst6_addr: '2001:db8::2',
      },
    ],
    null,
    '\t',
  ),
  'argus with totals': lines(
    'StartTime,Dur,Proto,SrcAddr,Sport,Dir,DstAddr,Dport,State,TotPkts,TotBytes,SrcBytes,SrcPkts,Label',
    '2024/03/14 10:00:00.250000,1.5,tcp,10.0.0.1,5000,   ->,192.0.2.9,https,CON,20,10600,1200,12,flow=Normal',
    '2024/03/14 10:00:05.000000,0.0,udp,2001:db8::1,53,   ->,2001:db8::2,53,INT,1,80,80,1,',
  ),
  'argus by direction': lines(
    'stime,proto,saddr,daddr,spkts,dpkts,sbytes,dbytes',
    '1710410400.25,tcp,10.0.0.1,192.0.2.9,12,8,1200,9400',
    '1710410405,udp,2001:db8::1,2001:db8::2,1,0,80,0',
  ),
  suricata: lines(
    '{"timestamp":"2024-03-14T10:01:00+0000","flow_id":1,"event_type":"flow","src_ip":"10.0.0.1","dest_ip":"192.0.2.9","flow":{"pkts_toserver":12,"pkts_toclient":8,"bytes_toserver":1200,"bytes_toclient":9400,"start":"2024-03-14T10:00:00.250000+0000"}}',
    '{"timestamp":"2024-03-14T10:01:00+0000","flow_id":2,"event_type":"flow","src_ip":"2001:0db8:0000:0000:0000:0000:0000:0001","dest_ip":"2001:db8::2","flow":{"pkts_toserver":1,"pkts_toclient":0,"bytes_toserver":80,"bytes_toclient":0,"start":"2024-03-14T10:00:05.000000+0000"}}',
  ),
  'elastic, in an envelope': JSON.stringify({
    took: 3,
    records: [
      {
        '@timestamp': 1_710_410_400_250,
        source: { ip: '10.0.0.1', packets: 12, bytes: 1200 },
        destination: { ip: '192.0.2.9', packets: 8, bytes: 9400 },
        network: { packets: 20, bytes: 10_600 },
      },
      {
        '@timestamp': 1_710_410_405_000,
        source: { ip: '2001:db8::1', packets: 1, bytes: 80 },
        destination: { ip: '2001:db8::2' },
        network: { packets: 1, bytes: 80 },
      },
    ],
    next: null,
  }),
  silk: lines(
    '        sIP|        dIP|packets|bytes|                  sTime|',
    '   10.0.0.1|  192.0.2.9|     12| 1200|2024/03/14T10:00:00.250|',
    '  192.0.2.9|   10.0.0.1|      8| 9400|2024/03/14T10:00:00.250|',
    '2001:db8::1|2001:db8::2|      1|   80|2024/03/14T10:00:05.000|',
  ),
  'IPFIX names': lines(
    'flowStartMilliseconds;sourceIPv4Address;destinationIPv4Address;sourceIPv6Address;destinationIPv6Address;packetDeltaCount;octetDeltaCount;reversePacketDeltaCount;reverseOctetDeltaCount',
    '1710410400250;10.0.0.1;192.0.2.9;::;::;12;1200;8;9400',
    '1710410405000;0.0.0.0;0.0.0.0;2001:db8::1;2001:db8::2;1;80;0;0',
  ),
  'columns aligned with spaces': lines(
    'time                      src          dst          packets  bytes',
    '2024-03-14 10:00:00.250   10.0.0.1     192.0.2.9         12   1200',
    '2024-03-14 10:00:00.250   192.0.2.9    10.0.0.1           8   9400',
    '2024-03-14 10:00:05       2001:db8::1  2001:db8::2        1     80',
  ),
};

export const AWS_HEADER =
  'version account-id interface-id srcaddr dstaddr srcport dstport protocol packets bytes start end action log-status';
export const AWS_ROW =
  '2 123456789010 eni-1235b8ca 172.31.16.139 172.31.16.21 20641 22 6 20 4249 1418530010 1418530070 ACCEPT OK';
export const AWS_NO_DATA = '2 123456789010 eni-1235b8ca - - - - - - - 1431280876 1431280934 - NODATA';

export const WIRESHARK = lines(
  '"No.","Time","Source","Destination","Protocol","Length","Info"',
  '"1","0.000000","10.0.0.1","192.0.2.9","HTTP","514","GET /a,b "quoted" HTTP/1.1"',
  '"2","0.250000","Cisco_11:22:33","Broadcast","ARP","60","Who has 10.0.0.1? Tell 10.0.0.2"',
  '"3","1.000001","2001:db8::1","2001:db8::2","UDP","94","two ""lines""\nhere"',
);

export { lines };
