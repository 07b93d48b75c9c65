import { bytes, ethernet, ip, MACS, pcapng, u16, udp, V4, V6 } from './captures.js';

/** A name, a link type, a frame, and the packet in it that should be measured. */
export type FrameCase = [string, number, Buffer, Buffer | undefined];

const SNAP = 'aaaa03 000000';
const cooked = (type: string, packet: Buffer) => bytes('0000 0001 0006 00000c112233 0000', type, packet);
const nflogPayload = (packet: Buffer) => bytes(u16(4 + packet.length, true), '0900', packet);
const pppoe = (protocol: string, packet: Buffer) =>
  bytes('1100 0001', u16(protocol.length / 2 + packet.length), protocol, packet);
const WIFI_ADDRESSES = `0000 ${MACS} 00000c778899 0000`;

export const LINK_CASES: FrameCase[] = [
  ['Ethernet', 1, ethernet('0800', V4), V4],
  ['Ethernet with padding', 1, ethernet('0800', V4, '00'.repeat(6)), V4],
  ['Ethernet, IPv6', 1, ethernet('86dd', V6), V6],
  ['ARP', 1, ethernet('0806 0001 0800 0604 0001', '00'.repeat(20)), undefined],
  ['VLAN', 1, ethernet('8100 0005 0800', V4), V4],
  ['QinQ', 1, ethernet('88a8 0005 8100 0006 86dd', V6), V6],
  ['three tags', 1, ethernet('9100 0005 8100 0006 8100 0007 0800', V4), V4],
  ['provider backbone bridge', 1, ethernet('88e7 00000001', MACS, '0800', V4), V4],
  ['VN-Tag', 1, ethernet('8926 00000000 0800', V4), V4],
  ['802.1BR', 1, ethernet('893f 000000000000 0800', V4), V4],
  ['Cisco metadata', 1, ethernet('8909 0101 0001 0005 0800', V4), V4],
  [
    'Cisco ISL',
    1,
    bytes(
      '01000c000000 00000c445566',
      u16(70),
      'aaaa03 00000c 0002 0000 0000',
      ethernet('0800', V4),
      '00000000',
    ),
    V4,
  ],
  ['Arista timestamp', 1, ethernet('d28b 0001 0010 5ceeed57384f59c8 0800', V4), V4],
  ['short Arista timestamp', 1, ethernet('d28b 0001 0020 ed57384f59c8 86dd', V6), V6],
  ['TRILL', 1, ethernet('22f3 0020 0001 0002', MACS, '8100 0001 0800', V4), V4],
  ['LLC/SNAP', 1, ethernet(u16(48), SNAP, '0800', V4), V4],
  ['LLC/SNAP in a VLAN', 1, ethernet('8100 0005', u16(68), SNAP, '86dd', V6), V6],
  ['spanning tree', 1, ethernet(u16(38), '424203', '00'.repeat(35)), undefined],
  ['MPLS', 1, ethernet('8847 00010040 00020140', V4), V4],
  ['six MPLS labels', 1, ethernet('8848', '00010040'.repeat(5), '00020140', V6), V6],
  ['pseudowire with a control word', 1, ethernet('8847 00020140 00000000', MACS, '0800', V4), V4],
  ['pseudowire without one', 1, ethernet('8847 00020140', MACS, '0800', V4), V4],
  ['PPPoE', 1, ethernet('8864', pppoe('0021', V4)), V4],
  ['PPPoE in a VLAN, short protocol', 1, ethernet('8100 0007 8864', pppoe('57', V6)), V6],
  ['PPPoE link control', 1, ethernet('8864', pppoe('c021', bytes('09010008 00000000'))), undefined],
  ['Linux cooked', 113, cooked('0800', V4), V4],
  ['Linux cooked, VLAN', 113, cooked('8100 0005 86dd', V6), V6],
  ['Linux cooked, LLC', 113, cooked(`0004 ${SNAP} 0800`, V4), V4],
  ['Linux cooked v2', 276, bytes('86dd 0000 00000002 0001 0006 00000c112233 0000', V6), V6],
  ['raw IPv4', 101, V4, V4],
  ['raw IPv6', 101, V6, V6],
  ['raw IP by its old number', 12, V4, V4],
  ['IPv4 link', 228, V4, V4],
  ['IPv6 link', 229, V6, V6],
  ['loopback', 0, bytes('02000000', V4), V4],
  ['loopback, big-endian', 0, bytes('00000002', V4), V4],
  ['loopback, macOS IPv6', 0, bytes('1e000000', V6), V6],
  ['loopback, FreeBSD IPv6', 0, bytes('1c000000', V6), V6],
  ['OpenBSD loopback', 108, bytes('00000018', V6), V6],
  ['PPP', 9, bytes('ff03 0021', V4), V4],
  ['PPP without address and control', 9, bytes('0057', V6), V6],
  ['PPP, MPLS', 9, bytes('ff03 0281 00020140', V4), V4],
  ['PPP in HDLC framing', 50, bytes('ff03 0021', V4), V4],
  ['Cisco HDLC as PPP', 50, bytes('0f00 0800', V4), V4],
  ['PPP with a direction', 204, bytes('01 ff03 0021', V4), V4],
  ['PPPoE link', 51, pppoe('0021', V4), V4],
  ['Cisco HDLC', 104, bytes('0f00 86dd', V6), V6],
  ['Cisco HDLC, MPLS', 104, bytes('8f00 8847 00020140', V4), V4],
  ['NFLOG', 239, bytes('02000000 0800 0100 08000100 0500 0a00 00000000', nflogPayload(V4)), V4],
  ['NFLOG, IPv6', 239, bytes('0a000000', nflogPayload(V6)), V6],
  ['NFLOG with no payload', 239, bytes('02000000 0800 0100 08000100'), undefined],
  ['Frame Relay', 107, bytes('1841 03cc', V4), V4],
  ["Frame Relay, Cisco's framing", 107, bytes('1841 0800', V4), V4],
  ['FDDI', 10, bytes('50', MACS, SNAP, '0800', V4), V4],
  ['Token Ring', 6, bytes('1040', MACS, SNAP, '0800', V4), V4],
  ['LLC over ATM', 100, bytes(SNAP, '0800', V4), V4],
  ['Wi-Fi', 105, bytes('0801', WIFI_ADDRESSES, SNAP, '0800', V4), V4],
  ['encrypted Wi-Fi', 105, bytes('0841', WIFI_ADDRESSES, SNAP, '0800', V4), undefined],
  ['Radiotap', 127, bytes('0000 0800 00000000 8801', WIFI_ADDRESSES, '0000', SNAP, '86dd', V6), V6],
  ['PPI', 192, bytes('0000 0800 01000000', ethernet('0800', V4)), V4],
  ['Junos', 178, bytes('4d474380 0003 030101', ethernet('0800', V4)), V4],
  ['Junos, with no link header', 178, bytes('4d474303 02000000', V4), V4],
  ['Junos, IPv6 with no link header', 178, bytes('4d474383 0003 030101 06000000', V6), V6],
  ['IP over InfiniBand', 242, bytes('00'.repeat(40), '0800 0000', V4), V4],
  ['pflog', 117, bytes('3d02', '00'.repeat(62), V4), V4],
];

const FRAME = ethernet('0800', V4);
const outer = (protocol: number, ...payload: (string | Buffer)[]) =>
  ethernet('0800', ip('10.0.0.1', '10.0.0.2', protocol, bytes(...payload)));
const outer6 = (protocol: number, ...payload: (string | Buffer)[]) =>
  ethernet('86dd', ip('fd00::1', 'fd00::2', protocol, bytes(...payload)));

export const TUNNEL_CASES: FrameCase[] = [
  ['IP-in-IP', 1, outer(4, V4), V4],
  ['6in4', 1, outer(41, V6), V6],
  ['4in6 behind destination options', 1, outer6(60, '0400 0104 00000000', V4), V4],
  ['GRE', 1, outer(47, '0000 0800', V4), V4],
  ['GRE with checksum, key and sequence', 1, outer(47, 'b000 86dd', '00'.repeat(12), V6), V6],
  ['GRE, Ethernet', 1, outer6(47, '2000 6558 00000100', FRAME), V4],
  ['GRE, MPLS', 1, outer(47, '0000 8847 00020140', V4), V4],
  ['GRE, Cisco metadata', 1, outer(47, '0000 8909 0800 0101 0001 0005', V4), V4],
  ['PPTP', 1, outer(47, '3081 880b 002a0001 00000001 00000001 0021', V4), V4],
  ['ERSPAN I', 1, outer(47, '0000 88be', FRAME), V4],
  ['ERSPAN II', 1, outer(47, '1000 88be 00000001 10010001 00000000', FRAME), V4],
  ['ERSPAN III', 1, outer(47, '1000 22eb 00000001 20010001 00000000 0000 0000', FRAME), V4],
  [
    'ERSPAN III with a subheader',
    1,
    outer(47, '0000 22eb 20010001 00000000 0000 0001', '00'.repeat(8), FRAME),
    V4,
  ],
  ['VXLAN', 1, outer(17, udp(4789, '08000000 00000100', FRAME)), V4],
  [
    'VXLAN over IPv6, with a VLAN',
    1,
    outer6(17, udp(4789, '08000000 00000100', ethernet('8100 0005 86dd', V6))),
    V6,
  ],
  ['VXLAN-GPE', 1, outer(17, udp(4790, '0c000001 00000100', V4)), V4],
  ['Geneve with an option', 1, outer(17, udp(6081, '0200 6558 00000100 0102 0301 00000000', FRAME)), V4],
  ['Geneve, bare IP', 1, outer(17, udp(6081, '0000 0800 00000100', V4)), V4],
  [
    'VXLAN in GRE',
    1,
    outer(47, '0000 0800', ip('10.1.1.1', '10.1.1.2', 17, udp(4789, '08000000 00000100', FRAME))),
    V4,
  ],
  ['no tunnel', 1, FRAME, V4],
];

/** One capture, with an interface for each frame. */
export function captureOf(cases: FrameCase[]) {
  const { section, link, packet } = pcapng();
  return bytes(
    section,
    ...cases.flatMap(([, type, frame], id) => [link(type), packet(id, BigInt(id), frame)]),
  );
}
