import { ArrowDown, ArrowUp, ChevronLeft, ChevronRight } from 'lucide-preact';
import type { ComponentChildren } from 'preact';
import { param, setParams } from '../app/router';
import { none, number } from './format';
import { type Load, Loaded } from './load';

export interface Column<T> {
  /** Empty for a row's buttons. */
  label: string;
  cell: (row: T) => ComponentChildren;
  /** The value of ?sort= that orders by this column. */
  sort?: string;
  numeric?: boolean;
  /** Text that may wrap. */
  long?: boolean;
  /** On a phone a row is a card: a minor column is left out, and a corner one sits beside the first. */
  minor?: boolean;
  corner?: boolean;
}

const classOf = <T,>(column: Column<T>) =>
  column.label ? (['numeric', 'long', 'minor', 'corner'] as const).filter((trait) => column[trait]).join(' ') : 'actions';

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

interface Shape<T> {
  columns: (Column<NoInfer<T>> | false)[];
  empty: ComponentChildren;
}

export function Table<T>({ rows, columns, empty }: Shape<T> & { rows: T[] }) {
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
                  {column.cell(row) || (column.label ? <span class="muted none">{none}</span> : null)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

const pageSize = 25;

/** The page that the address asks for, as the API counts them: from 0. */
export const paging = () => ({ page: Math.min(Math.max(Math.floor(Number(param('page'))) || 1, 1), 1e6) - 1, size: pageSize });

/** The current page of a list that was read whole. */
export function pageOf<T>({ data, ...state }: Load<T[]>): Load<Paged<T>> {
  const start = paging().page * pageSize;
  return { ...state, data: data && { items: data.slice(start, start + pageSize), total: data.length } };
}

interface Paged<T> {
  items: T[];
  total: number;
}

export const PagedTable = <T,>({ of, ...shape }: Shape<T> & { of: Load<Paged<T>> }) => (
  <Loaded of={of}>
    {({ items, total }) => (
      <>
        <Table rows={items} {...shape} />
        <Pager total={total} />
      </>
    )}
  </Loaded>
);

export const LoadedTable = <T,>({ of, ...shape }: Shape<T> & { of: Load<T[]> }) => (
  <Loaded of={of}>{(rows) => <Table rows={rows} {...shape} />}</Loaded>
);

function Pager({ total }: { total: number }) {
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

/** The page that the address asks for, of a list that goes from newest to oldest by cursor. */
export const cursorPaging = () => ({ cursor: param('cursor'), limit: pageSize });

export const CursorTable = <T,>({ of, ...shape }: Shape<T> & { of: Load<{ items: T[]; nextCursor: string | null }> }) => (
  <Loaded of={of}>
    {({ items, nextCursor }) => (
      <>
        <Table rows={items} {...shape} />
        {(nextCursor || param('cursor')) && (
          <nav class="pager" aria-label="Pages">
            <button type="button" class="button" disabled={!param('cursor')} onClick={() => setParams({ cursor: null })}>
              Newest
            </button>
            <button
              type="button"
              class="button"
              disabled={!nextCursor}
              onClick={() => setParams({ cursor: nextCursor }, { replace: false })}
            >
              Older
            </button>
          </nav>
        )}
      </>
    )}
  </Loaded>
);
