import { ArrowDown, ArrowUp, ChevronLeft, ChevronRight } from 'lucide-preact';
import type { ComponentChildren } from 'preact';
import { param, setParams } from '../app/router';
import { none, number } from './format';

export interface Column<T> {
  /** Empty for a row's buttons. */
  label: string;
  cell: (row: T) => ComponentChildren;
  /** The value of ?sort= that orders by this column. */
  sort?: string;
  /** A number is aligned right, and a minor column is left out on a phone. */
  numeric?: boolean;
  minor?: boolean;
}

const classOf = <T,>(column: Column<T>) =>
  [column.numeric && 'numeric', column.minor && 'minor', !column.label && 'actions'].filter(Boolean).join(' ');

function Header<T>({ column }: { column: Column<T> }) {
  const { label, sort } = column;
  const order = sort && { [sort]: 'ascending' as const, [`-${sort}`]: 'descending' as const }[param('sort')];
  return (
    <th scope="col" class={classOf(column)} aria-sort={order || undefined}>
      {sort ? (
        <button type="button" onClick={() => setParams({ sort: order === 'ascending' ? `-${sort}` : sort, page: null })}>
          {label}
          {order && (order === 'ascending' ? <ArrowUp /> : <ArrowDown />)}
        </button>
      ) : (
        label || <span class="unseen">Actions</span>
      )}
    </th>
  );
}

export function Table<T>({ rows, columns, empty }: { rows: T[]; columns: (Column<T> | false)[]; empty: ComponentChildren }) {
  if (rows.length === 0) return <>{empty}</>;
  const shown = columns.filter((column) => column !== false);
  return (
    <div class="table">
      <table>
        <thead>
          <tr>
            {shown.map((column) => (
              <Header key={column.label} column={column} />
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, place) => (
            <tr key={row instanceof Object && 'id' in row ? row.id : place}>
              {shown.map((column) => (
                <td key={column.label} class={classOf(column)} data-label={column.label}>
                  {column.cell(row) || (column.label ? <span class="muted">{none}</span> : null)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export const pageSize = 25;

/** The page that the address asks for, as the API counts them: from 0. */
export const paging = () => ({ page: Math.min(Math.max(Math.floor(Number(param('page'))) || 1, 1), 1e6) - 1, size: pageSize });

/** The current page of a list that was read whole. */
export const pageOf = <T,>(rows: T[]) => rows.slice(paging().page * pageSize, (paging().page + 1) * pageSize);

export function Pager({ total }: { total: number }) {
  const { page } = paging();
  if (page === 0 && total <= pageSize) return null;
  const last = Math.max(Math.ceil(total / pageSize) - 1, 0);
  const turn = (to: number) => () => setParams({ page: to === 0 ? null : to + 1 });
  return (
    <nav class="pager" aria-label="Pages">
      <span class="muted">
        {page <= last && `${number(page * pageSize + 1)}–${number(Math.min((page + 1) * pageSize, total))} of ${number(total)}`}
      </span>
      <button type="button" class="button icon" aria-label="Previous page" disabled={page === 0} onClick={turn(Math.min(page - 1, last))}>
        <ChevronLeft />
      </button>
      <button type="button" class="button icon" aria-label="Next page" disabled={page >= last} onClick={turn(page + 1)}>
        <ChevronRight />
      </button>
    </nav>
  );
}
