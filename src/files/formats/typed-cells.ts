/** The cells of formats that store types: workbooks and Parquet. */
import type { Table } from '../table.js';

export function textOf(cell: unknown): string {
  if (cell instanceof Date)
    return Number.isNaN(cell.getTime()) ? '' : cell.toISOString().replace('T00:00:00.000Z', '');
  if (typeof cell === 'string') return cell.trim();
  if (typeof cell === 'number' || typeof cell === 'bigint' || typeof cell === 'boolean') return String(cell);
  return cell === null || cell === undefined ? '' : '(nested value)';
}

export function addTypedRow(table: Table, cells: unknown[], line: number): void {
  for (let j = 0; j < table.width; j++) {
    const cell = cells[j];
    if (typeof cell === 'number') table.setNumber(j, cell, line);
    else table.setText(j, textOf(cell), line);
  }
  table.endRow();
}
