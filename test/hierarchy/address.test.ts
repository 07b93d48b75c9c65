import { isIP } from 'node:net';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  formatAddress,
  formatNetwork,
  networkContains,
  parseAddress,
  parseNetwork,
} from '../../src/hierarchy/address.js';
import { createHierarchy } from '../../src/hierarchy/hierarchy.js';
import { latticeOf, nodeCovers } from '../../src/hierarchy/lattice.js';
import { Random } from '../../src/hierarchy/random.js';

test('IPv6 is written as the URL standard writes it, which follows RFC 5952', () => {
  const group = fc.oneof(fc.constant(0), fc.nat(0xffff));
  fc.assert(
    fc.property(fc.array(group, { minLength: 8, maxLength: 8 }), (groups) => {
      const long = groups.map((each) => each.toString(16).toUpperCase().padStart(4, '0')).join(':');
      const text = formatAddress(parseAddress(long)!);
      expect(`[${text}]`).toBe(new URL(`http://[${long}]`).hostname);
      expect(parseAddress(text)).toEqual(parseAddress(long));
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('text is an address just when Node says so', () => {
  const piece = fc.constantFrom(':', ':', '::', '1', 'ffff', '12345', 'g', '1.2.3.4', '.', '256', '1:2:3:4:');
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 8 }), (pieces) => {
      expect(parseAddress(pieces.join(''))?.family ?? 0).toBe(isIP(pieces.join('')));
    }),
    { seed: 2, numRuns: 5000 },
  );
});

test.each([
  ['203.0.113.77/24', '203.0.113.0/24'],
  ['255.255.255.255', '255.255.255.255/32'],
  ['2001:db8:ffff::1/33', '2001:db8:8000::/33'],
  ['::ffff:1.2.3.4/0', '::/0'],
])('%s is the network %s', (text, expected) => {
  const network = parseNetwork(text)!;
  expect(formatNetwork(network)).toBe(expected);
  expect(networkContains(network, parseNetwork(text.split('/')[0])!)).toBe(true);
});

test('levels are sorted, distinct and end with /0', () => {
  expect(createHierarchy({ by: 'DST, src', levels: '16,/24,24', levels6: 'bytes' })).toMatchObject({
    by: ['src', 'dst'],
    levels4: [24, 16, 0],
    levels6: Array.from({ length: 17 }, (_, at) => 128 - 8 * at),
  });
  expect(() => createHierarchy({ levels: '33' })).toThrow(/--levels has "33"/);
  expect(() => createHierarchy({ by: 'port' })).toThrow(/Choose from src, dst/);
});

test('every node of a lattice follows its descendants', () => {
  const { nodes } = latticeOf(createHierarchy({ by: 'src,dst,sport' }), 4);
  expect(nodes).toHaveLength(75);
  expect(
    nodes.some((outer) => nodes.some((inner) => nodeCovers(outer, inner) && inner.index > outer.index)),
  ).toBe(false);
});

test.each([
  [20, 0.3],
  [2000, 0.04],
  [1e9, 0.9],
])('binomial draws of %d at %d have the right mean and variance', (trials, chance) => {
  const random = new Random(3);
  const [mean, variance] = [trials * chance, trials * chance * (1 - chance)];
  const errors = Array.from(
    { length: 20_000 },
    () => (random.binomial(trials, chance) - mean) / Math.sqrt(variance),
  );
  expect(Math.abs(errors.reduce((sum, each) => sum + each, 0) / errors.length)).toBeLessThan(0.03);
  expect(errors.reduce((sum, each) => sum + each * each, 0) / errors.length).toBeCloseTo(1, 1);
});
