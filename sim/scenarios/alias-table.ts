/**
 * Walker's alias method: two words for each choice. Take a slot at random, and keep it if 31 random bits are
 * below its first word; otherwise take its second word.
 */
export function aliasTable(weights: Float64Array): Int32Array {
  const scale = weights.length / weights.reduce((sum, weight) => sum + weight, 0);
  const left = weights.map((weight) => weight * scale);
  const table = new Int32Array(2 * weights.length);
  const light: number[] = [];
  const heavy: number[] = [];
  left.forEach((weight, slot) => {
    table[2 * slot + 1] = slot;
    (weight < 1 ? light : heavy).push(slot);
  });
  while (light.length > 0 && heavy.length > 0) {
    const slot = light.pop() as number;
    const donor = heavy[heavy.length - 1];
    table[2 * slot] = left[slot] * 2 ** 31;
    table[2 * slot + 1] = donor;
    left[donor] -= 1 - left[slot];
    if (left[donor] < 1) light.push(heavy.pop() as number);
  }
  return table;
}
