/** A column of a text table. */
export interface Column {
  readonly title: string;
  readonly cells: readonly string[];
  readonly align: 'left' | 'right';
}

const GAP = '  ';

/** Text from a file or a peer must not move the cursor or reorder the line. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, ' ');
}

function columnWidth({ title, cells }: Column): number {
  return cells.reduce((widest, cell) => Math.max(widest, cell.length), title.length);
}

export function tableWidth(columns: readonly Column[]): number {
  return columns.reduce((sum, column) => sum + columnWidth(column) + GAP.length, -GAP.length);
}

/** The titles, then a line for each row. */
export function layOutTable(columns: readonly Column[]): string[] {
  const padded = columns.map((column) => {
    const width = columnWidth(column);
    return [column.title, ...column.cells].map((cell) =>
      column.align === 'left' ? cell.padEnd(width) : cell.padStart(width),
    );
  });
  return padded[0].map((_, row) =>
    padded
      .map((cells) => cells[row])
      .join(GAP)
      .trimEnd(),
  );
}

/** Breaks between pieces, so that lines fit where they can. */
export function wrap(pieces: readonly string[], separator: string, width: number): string[] {
  const lines: string[] = [];
  for (const piece of pieces) {
    const last = lines.length - 1;
    if (last >= 0 && lines[last].length + separator.length + piece.length <= width)
      lines[last] += separator + piece;
    else lines.push(piece);
  }
  return lines;
}
