"""Getting a whole answer from an endpoint that caps its rows."""

from dataclasses import replace

from proxy.datasets.base import Dataset, Deadline
from proxy.datasets.solutions import CAPPED, Row, Solutions
from proxy.errors import DatasetError
from proxy.sparql.parser import parse
from proxy.sparql.tree import Group, Order, Query
from proxy.sparql.walk import is_repeatable, projected
from proxy.sparql.writer import write

# Some endpoints cap without saying so. An answer of exactly such a size is checked for one more row.
ROUND_SIZES = frozenset(digit * 10**power for digit in (1, 2, 5) for power in range(2, 7)) | {2**20}
_PAGING_SHARE = 0.75


def ask_whole(dataset: Dataset, text: str, form: str, deadline: Deadline) -> Solutions:
    """Every row, or as many as could be had with the reason in `cut`."""
    first = dataset.ask(text, form, deadline)
    size = len(first.rows)
    suspect = not first.cut and size in ROUND_SIZES and dataset.settings.endpoint
    if form != "SELECT" or not (suspect or first.cut == CAPPED):
        return first
    query = parse(text).query
    if query.limit is not None and size >= query.limit:
        return Solutions(first.rows)
    # The rows in hand are worth sending, so paging has to give up while there is time for that.
    deadline = deadline.within(deadline.left * _PAGING_SHARE)
    try:
        if suspect:
            beyond = dataset.ask(write(_page(query, size, 1, ordered=False)), form, deadline)
            if not beyond.rows and not beyond.cut:
                return first
        if size and is_repeatable(query) and not _has_blank(first.rows):
            return _pages(dataset, query, size, deadline) or Solutions(first.rows, CAPPED)
    except DatasetError as error:
        return Solutions(first.rows, f"{CAPPED}, and paging failed: {error}")
    return Solutions(first.rows, CAPPED)


def _pages(dataset: Dataset, query: Query, size: int, deadline: Deadline) -> Solutions | None:
    """None if the pages cannot be trusted. The first reply is not reused, since its order was the endpoint's own."""
    rows: list[Row] = []
    while len(rows) < dataset.limits.rows:
        wanted = size if query.limit is None else min(size, query.limit - len(rows))
        if not wanted:
            return Solutions(rows)
        page = dataset.ask(write(_page(query, len(rows), wanted, ordered=True)), "SELECT", deadline)
        ignores_offset = len(page.rows) == size and page.rows == rows[:size] and page.rows[0] != page.rows[-1]
        if page.cut not in ("", CAPPED) or ignores_offset or len(page.rows) > wanted or _has_blank(page.rows):
            return None
        rows += page.rows
        if len(page.rows) < wanted and not page.cut:
            return Solutions(rows) if len(rows) >= size else None
    return Solutions(rows, f"the answer has more than limits.rows ({dataset.limits.rows}) rows")


def _page(query: Query, offset: int, limit: int, ordered: bool) -> Query:
    """The order sits in a subquery because Virtuoso refuses ORDER BY beside an OFFSET past 10,000."""
    columns = projected(query)
    keys = {order.expression for order in query.order_by}
    total_order = (*query.order_by, *(Order(column) for column in columns if column not in keys)) if ordered else ()
    inner = replace(query, order_by=total_order, limit=None, offset=0, default_graphs=(), named_graphs=())
    return Query(
        where=Group((inner,)),
        projection=tuple(columns) or None,
        default_graphs=query.default_graphs,
        named_graphs=query.named_graphs,
        limit=limit,
        offset=query.offset + offset,
        pragmas=query.pragmas,
        base=query.base,
        prefixes=query.prefixes,
    )


def _has_blank(rows: list[Row]) -> bool:
    """A blank node's label means nothing in the next reply, and blank nodes have no order."""
    return any(cell["type"] == "bnode" for row in rows for cell in row.values())
