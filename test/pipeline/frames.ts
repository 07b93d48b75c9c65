const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

const MACS = '020000000002 020000000001';
const IPV4 = '45000024 00010000 40110000 c0000201 c6336407' + '00'.repeat(16);
const IPV4_OPTIONS = '46000024 00010000 40110000 c0000202 c6336407 01010100' + '00'.repeat(12);
const IPV6 = `60000000 00083b40 20010db8000100020000000000000001 20010db8ffff00000000000000000009 ${'00'.repeat(8)}`;
const labels = (count: number) => '00010040'.repeat(count - 1) + '00010140';

/** Frames written out by hand, with the family and IP length that the switch should count each as. */
export const FRAMES = (
  [
    ['IPv4', 4, 36, `0800 ${IPV4}`],
    ['IPv4 with options', 4, 36, `0800 ${IPV4_OPTIONS}`],
    ['IPv4 with link padding', 4, 36, `0800 ${IPV4} ${'ee'.repeat(10)}`],
    ['IPv6', 6, 48, `86dd ${IPV6}`],
    ['one VLAN tag', 4, 36, `8100 0005 0800 ${IPV4}`],
    ['two VLAN tags', 6, 48, `88a8 0005 8100 0006 86dd ${IPV6}`],
    ['three VLAN tags', 0, 0, `88a8 0005 8100 0006 8100 0007 0800 ${IPV4}`],
    ['one MPLS label', 4, 36, `8847 ${labels(1)} ${IPV4}`],
    ['two tags and four labels', 6, 48, `9100 0005 8100 0006 8848 ${labels(4)} ${IPV6}`],
    ['five MPLS labels', 0, 0, `8847 ${labels(5)} ${IPV4}`],
    ['an MPLS pseudowire', 0, 0, `8847 ${labels(1)} 00000000 ${MACS} 0800 ${IPV4}`],
    ['ARP', 0, 0, '0806 00010800 06040001 020000000001 c0000201 000000000000 c0000202'],
    ['IPv4 cut short', 0, 0, '0800 45000024 00010000 40110000 c0000201 c633'],
    ['no payload', 0, 0, '0800'],
  ] as const
).map(([name, family, length, rest]) => ({ name, family, length, bytes: hex(MACS + rest) }));
