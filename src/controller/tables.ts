import type { Switch } from '../p4runtime/switch.js';
import type { TableRow } from '../p4runtime/table-rows.js';

/** Makes a table hold these rows and no others, whatever an earlier controller or a failed write left in it. */
export async function replaceRows(device: Switch, table: string, rows: readonly TableRow[]): Promise<void> {
  const old = await device.readTable(table);
  await device.write(old.map((row) => ({ table, type: 'delete', row })));
  await device.write(rows.map((row) => ({ table, type: 'insert', row })));
}
