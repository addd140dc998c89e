"""Random schemas, data and queries whose results do not depend on the plan.

Values come from small domains, so that joins match and groups repeat. Whatever depends on order
(LIMIT, DISTINCT ON, ROWS frames) sorts by every column involved, and equal values print alike.
"""
import random
from typing import Callable, List, NamedTuple, Optional, Sequence, Tuple

INT, TEXT, NUMERIC, BOOL = "int", "text", "numeric", "bool"
TYPES = (INT, INT, INT, INT, TEXT, NUMERIC, BOOL)
SQL_TYPES = {
    INT: ("int", "int", "bigint", "smallint"),
    TEXT: ("text", "varchar(8)"),
    NUMERIC: ("numeric(6, 1)",),
    BOOL: ("boolean",),
}
WORDS = ("", "a", "ab", "abc", "b", "ba", "c", "é")
COMPARISONS = ("=", "=", "=", "<>", "<", "<=", ">", ">=")
ORDERS = ("", "", " DESC", " NULLS FIRST", " DESC NULLS LAST")


class Column(NamedTuple):
    sql: str
    type: str


class Relation(NamedTuple):
    name: str
    columns: List[Column]
    rows: int


Scope = List[Column]


def literal(chance: random.Random, type_: str) -> str:
    if type_ == INT:
        return str(chance.randrange(8))
    if type_ == TEXT:
        return f"'{chance.choice(WORDS)}'"
    if type_ == NUMERIC:
        return f"{chance.randrange(12) / 2:.1f}"
    return chance.choice(("true", "false"))


class Schema:
    """A few small tables, and one that is large enough to get statistics."""

    def __init__(self, chance: random.Random) -> None:
        self.chance = chance
        self.tables: List[Relation] = []
        self.tables_sql: List[str] = []
        self.indexes_sql: List[str] = []
        for number, rows in enumerate((chance.choice((0, 1, 3)), 6, 9, 14, 25, 120)):
            self.add_table(f"t{number}", rows)
        self.names = [table.name for table in self.tables]

    def add_table(self, name: str, rows: int) -> None:
        chance = self.chance
        types = [INT, INT] + [chance.choice(TYPES) for _ in range(chance.randint(1, 3))]
        columns = [Column(f"c{i}", type_) for i, type_ in enumerate(types)]
        definitions = "".join(f", {c.sql} {chance.choice(SQL_TYPES[c.type])}" for c in columns)
        is_partitioned = chance.random() < 0.15
        strategy = chance.choice(("RANGE", "LIST", "HASH"))
        self.tables_sql.append(f"CREATE TABLE {name} (id int NOT NULL{definitions})"
                               + (f" PARTITION BY {strategy} (c0)" if is_partitioned else ""))
        if is_partitioned:
            self.add_partitions(name, strategy)
        elif chance.random() < 0.8:
            self.indexes_sql.append(f"ALTER TABLE {name} ADD PRIMARY KEY (id)")
        values = [", ".join([str(key)] + [self.value(type_) for type_ in types])
                  for key in chance.sample(range(rows), rows)]
        if values:
            self.tables_sql.append(f"INSERT INTO {name} VALUES ({'), ('.join(values)})")
        self.tables.append(Relation(name, [Column("id", INT)] + columns, rows))
        for _ in range(chance.randint(1, 4)):
            self.indexes_sql.append(f"CREATE INDEX ON {name} {self.index_definition(columns)}")

    def add_partitions(self, name: str, strategy: str) -> None:
        bounds = {
            "RANGE": ("FROM (MINVALUE) TO (2)", "FROM (2) TO (4)", "FROM (5) TO (7)", None),
            "LIST": ("IN (0, 3)", "IN (1, NULL)", "IN (5)", None),
            "HASH": [f"WITH (MODULUS 3, REMAINDER {i})" for i in range(3)],
        }[strategy]
        for i, bound in enumerate(bounds):
            self.tables_sql.append(f"CREATE TABLE {name}_{i} PARTITION OF {name} "
                                   + (f"FOR VALUES {bound}" if bound else "DEFAULT"))

    def value(self, type_: str) -> str:
        return "NULL" if self.chance.random() < 0.15 else literal(self.chance, type_)

    def index_definition(self, columns: List[Column]) -> str:
        chance = self.chance
        keys = [c.sql + chance.choice(ORDERS) for c in chance.sample(columns, chance.randint(1, 3))]
        return chance.choice((
            f"({', '.join(keys)})",
            f"({', '.join(keys)})",
            f"({keys[0]}) INCLUDE (id)",
            f"({keys[0]}) WHERE c0 {chance.choice(('IS NOT NULL', '> 2', '= 1', 'IN (1, 2, 3)'))}",
            "((c0 + c1))",
            f"USING hash ({chance.choice(columns).sql})",
        ))


class QueryGenerator:
    """Makes one statement. `depth` bounds the nesting, and a budget the product of table sizes."""

    def __init__(self, chance: random.Random, schema: Schema) -> None:
        self.chance = chance
        self.relations = list(schema.tables)
        self.name_count = 0
        self.budget = 30000.0

    def statement(self) -> Tuple[str, bool]:
        """The text, and whether it fixes the order of its rows."""
        if self.one_in(8):
            return self.index_query(), True
        if self.one_in(15):
            return self.change(), False
        types = self.types()
        ctes = [self.cte() for _ in range(self.chance.choice((0, 0, 0, 0, 0, 1, 2)))]
        sql = self.query(types, [], self.chance.choice((0, 1, 1, 2, 2, 3)), may_limit=False)
        is_ordered = self.one_in(3)
        if is_ordered:
            sql += self.order_by(len(types)) + (self.limit() if self.one_in(2) else "")
        return (f"WITH RECURSIVE {', '.join(ctes)} " if ctes else "") + sql, is_ordered

    def one_in(self, count: int) -> bool:
        return self.chance.randrange(count) == 0

    def either(self, *makers: Callable[[], str]) -> str:
        return self.chance.choice(makers)()

    def new_name(self, prefix: str) -> str:
        self.name_count += 1
        return f"{prefix}{self.name_count}"

    def types(self) -> List[str]:
        return [INT] + [self.chance.choice(TYPES) for _ in range(self.chance.randrange(3))]

    # Expressions

    def constant(self, type_: str) -> str:
        if self.one_in(25):
            return f"NULL::{type_}"
        return literal(self.chance, type_) + ("::text" if type_ == TEXT else "")

    def column(self, type_: str, scope: Scope) -> str:
        candidates = [column.sql for column in scope if column.type == type_]
        return self.chance.choice(candidates) if candidates else self.constant(type_)

    def value(self, type_: str, scope: Scope, depth: int) -> str:
        if not self.one_in(3):
            return self.constant(type_) if self.one_in(10) else self.column(type_, scope)
        if type_ == BOOL:
            return self.condition(scope, depth)

        def operand() -> str:
            return self.value(type_, scope, 0)

        operator = "||" if type_ == TEXT else self.chance.choice("++-")
        return self.either(
            lambda: f"({operand()} {operator} {operand()})",
            lambda: f"coalesce({operand()}, {operand()})",
            lambda: f"nullif({operand()}, {operand()})",
            lambda: f"greatest({operand()}, {operand()})",
            lambda: f"CASE WHEN {self.condition(scope, depth)} THEN {operand()} "
                    f"ELSE {operand()} END",
            lambda: f"CASE {self.value(INT, scope, 0)} WHEN {self.constant(INT)} "
                    f"THEN {operand()} END",
            lambda: self.scalar_subquery(type_, scope, depth - 1) if depth > 0 else operand(),
            lambda: self.scalar_subquery(type_, scope, depth - 1) if depth > 0 else operand(),
        )

    def scalar_subquery(self, type_: str, outer: Scope, depth: int) -> str:
        if self.one_in(4):
            return f"({self.select([type_], outer, depth)}{self.order_by(1)} LIMIT 1)"
        body, own = self.from_where(outer, depth)
        return f"(SELECT {self.aggregate(type_, own)} {body})"

    def equality(self, left: Scope, right: Scope) -> str:
        type_ = self.chance.choice(TYPES)
        if not all(any(column.type == type_ for column in side) for side in (left, right)):
            type_ = INT
        sides = [self.column(type_, left), self.column(type_, right)]
        self.chance.shuffle(sides)
        return " = ".join(sides)

    def restriction(self, scope: Scope) -> str:
        column, type_ = self.chance.choice(scope) if scope else Column("1", INT)
        comparison = self.chance.choice(COMPARISONS)
        negation = "NOT " if self.one_in(3) else ""

        def constant() -> str:
            return self.constant(type_)

        if type_ == TEXT and self.one_in(2):
            pattern = self.chance.choice(WORDS) + self.chance.choice(("%", "_", ""))
            return f"{column} LIKE '{pattern}'"
        if type_ == BOOL and self.one_in(2):
            return self.chance.choice((column, f"NOT {column}", f"{column} IS {negation}TRUE"))
        return self.either(
            lambda: f"{column} {comparison} {constant()}",
            lambda: f"{column} {comparison} {constant()}",
            lambda: f"{constant()} {comparison} {column}",
            lambda: f"{column} IS {negation}NULL",
            lambda: f"{column} {negation}IN ({constant()}, {constant()}, {constant()})",
            lambda: f"{column} {negation}BETWEEN {constant()} AND {constant()}",
            lambda: f"({column}, {self.column(INT, scope)}) {comparison} "
                    f"({constant()}, {self.constant(INT)})",
        )

    def subquery_test(self, scope: Scope, depth: int) -> str:
        negation = "NOT " if self.one_in(3) else ""
        types = self.types()[:2] if self.one_in(4) else [self.chance.choice(TYPES)]
        operands = ", ".join(self.value(type_, scope, 0) for type_ in types)
        outer = scope if self.one_in(2) else []
        comparison = self.chance.choice(COMPARISONS)
        return self.either(
            lambda: f"{negation}EXISTS ({self.query(types, scope, depth)})",
            lambda: f"{negation}EXISTS (SELECT 1 {self.from_where(scope, depth)[0]})",
            lambda: f"({operands}) {negation}IN ({self.query(types, outer, depth)})",
            lambda: f"({operands}) {comparison} {self.chance.choice(('ANY', 'ALL'))} "
                    f"({self.query(types, outer, depth)})",
            lambda: f"{self.column(INT, scope)} {comparison} "
                    f"{self.scalar_subquery(INT, scope, depth)}",
        )

    def condition(self, scope: Scope, depth: int) -> str:
        if depth > 0 and self.one_in(3):
            return f"({self.subquery_test(scope, depth - 1)})"
        if self.one_in(2):
            return f"({self.restriction(scope)})"
        type_ = self.chance.choice(TYPES)

        def term() -> str:
            return self.condition(scope, depth)

        def shared_term() -> str:
            common = self.condition(scope, 0)
            return f"({common} AND {term()}) OR ({term()} AND {common})"

        def compare(operator: str) -> str:
            return f"{self.value(type_, scope, 0)} {operator} {self.value(type_, scope, 0)}"

        return "(" + self.either(
            lambda: compare(self.chance.choice(COMPARISONS)),
            lambda: compare(self.chance.choice(COMPARISONS)),
            lambda: compare(self.chance.choice(("IS DISTINCT FROM", "IS NOT DISTINCT FROM"))),
            lambda: f"{term()} OR {term()}",
            lambda: f"{term()} OR {term()}",
            lambda: f"{term()} AND {term()}",
            lambda: f"NOT {term()}",
            lambda: shared_term() if self.one_in(2) else self.constant(BOOL),
        ) + ")"

    def aggregate(self, type_: str, scope: Scope, may_be_distinct: bool = True) -> str:
        # An aggregate of outer columns alone would belong to the outer query.
        names = {INT: ("count", "sum", "min", "max"), NUMERIC: ("sum", "min", "max"),
                 TEXT: ("min", "max"), BOOL: ("bool_and", "bool_or")}[type_]
        name = self.chance.choice(names)
        argument = self.value(type_, scope, 0)
        if name == "count" and self.one_in(2):
            argument = "*"
        elif may_be_distinct and self.one_in(8):
            argument = f"DISTINCT {argument}"
        condition = f" FILTER (WHERE {self.condition(scope, 0)})" if self.one_in(10) else ""
        return f"{name}({argument}){condition}"

    def window_call(self, type_: str, scope: Scope) -> str:
        partition = f"PARTITION BY {self.column(INT, scope)} " if self.one_in(2) else ""
        key = self.column(INT, scope)
        order = f"ORDER BY {key} + 0{self.chance.choice(ORDERS)}"
        if type_ == INT and self.one_in(3):
            return f"{self.chance.choice(('rank', 'dense_rank'))}() OVER ({partition}{order})"
        start = self.chance.choice(("UNBOUNDED PRECEDING", "1 PRECEDING", "CURRENT ROW"))
        end = self.chance.choice(("UNBOUNDED FOLLOWING", "2 FOLLOWING", "CURRENT ROW"))
        frame = (f"{order} {self.chance.choice(('RANGE', 'GROUPS'))} BETWEEN {start} AND {end}"
                 + self.chance.choice(("", "", " EXCLUDE GROUP", " EXCLUDE CURRENT ROW")))
        frame = self.chance.choice(("", order, frame))
        return f"{self.aggregate(type_, scope, False)} OVER ({partition}{frame})"

    # FROM

    def table(self) -> Tuple[str, Scope]:
        affordable = [relation for relation in self.relations if relation.rows <= self.budget]
        relation = self.chance.choice(affordable or self.relations[:2])
        self.budget /= max(relation.rows, 1) ** 0.8
        alias = self.new_name("r")
        columns = [Column(f"{alias}.{name}", type_) for name, type_ in relation.columns]
        return f"{relation.name} {alias}", columns

    def derived_table(self, outer: Scope, lateral: Scope, depth: int) -> Tuple[str, Scope]:
        alias, types = self.new_name("s"), self.types()
        lateral = lateral if self.one_in(2) else []
        scope = outer + lateral
        if self.one_in(8):
            types = [INT]
            body = f"generate_series({self.value(INT, scope, 0)}::int % 8, 6, 2)"
        elif self.one_in(6):
            rows = [", ".join(self.value(type_, scope, 0) for type_ in types)
                    for _ in range(self.chance.randint(1, 3))]
            body = f"(VALUES ({'), ('.join(rows)}))"
        else:
            body = f"({self.query(types, scope, depth - 1)})"
        names = [f"x{i}" for i in range(len(types))]
        return (f"{'LATERAL ' if lateral else ''}{body} {alias}({', '.join(names)})",
                [Column(f"{alias}.{name}", type_) for name, type_ in zip(names, types)])

    def source(self, size: int, outer: Scope, lateral: Scope, depth: int) -> Tuple[str, Scope]:
        if size == 1:
            is_derived = depth > 0 and self.one_in(3)
            return self.derived_table(outer, lateral, depth) if is_derived else self.table()
        kind = self.chance.choice(("INNER", "INNER", "LEFT", "LEFT", "LEFT", "RIGHT", "FULL"))
        left_size = self.chance.choice((size - 1, self.chance.randint(1, size - 1)))
        left_sql, left = self.source(left_size, outer, lateral, depth)
        visible = lateral + left if kind in ("INNER", "LEFT") else lateral
        right_sql, right = self.source(size - left_size, outer, visible, depth)
        terms = [self.equality(left, right)] if kind == "FULL" or not self.one_in(8) else []
        while not terms or self.one_in(4):
            terms.append(self.equality(left, right) if self.one_in(4)
                         else self.condition(left + right, depth if self.one_in(3) else 0))
        return f"({left_sql} {kind} JOIN {right_sql} ON {' AND '.join(terms)})", left + right

    def from_where(self, outer: Scope, depth: int) -> Tuple[str, Scope]:
        sizes = (1, 1, 1, 2, 2, 3, 4, 5) if self.budget > 1000 else (1, 1, 1, 2)
        sql, own = self.source(self.chance.choice(sizes), outer, [], depth)
        terms = [self.equality(own, outer)] if outer and not self.one_in(4) else []
        if self.budget > 100 and self.one_in(5):
            more_sql, more = self.source(1, outer, own, depth)
            terms += [] if self.one_in(5) else [self.equality(own, more)]
            sql, own = f"{sql}, {more_sql}", own + more
        for _ in range(self.chance.choice((0, 0, 1, 1, 1, 2))):
            terms.append(self.condition(own + outer if self.one_in(3) else own, depth))
        return f"FROM {sql}" + (f" WHERE {' AND '.join(terms)}" if terms else ""), own

    # Queries

    def order_by(self, count: int, first: Optional[int] = None) -> str:
        positions = self.chance.sample(range(1, count + 1), count)
        positions.sort(key=lambda position: position != first)
        return " ORDER BY " + ", ".join(f"{p}{self.chance.choice(ORDERS)}" for p in positions)

    def limit(self) -> str:
        offset = f" OFFSET {self.chance.randrange(3)}" if self.one_in(3) else ""
        return offset + self.chance.choice((" LIMIT 1", " LIMIT 3", " LIMIT 10"))

    def grouped_select(self, types: Sequence[str], body: str, own: Scope) -> str:
        keys = self.chance.sample(own, min(len(own), self.chance.randrange(3)))
        listed = ", ".join(key.sql for key in keys)
        grouping = self.chance.choice((listed, listed, listed, f"ROLLUP ({listed})",
                                       f"CUBE ({listed})"))
        scope = keys + [Column(self.aggregate(type_, own), type_) for type_ in types]
        targets = ", ".join(self.value(type_, scope, 0) for type_ in types)
        having = f" HAVING {self.condition(scope, 0)}" if self.one_in(3) else ""
        return f"SELECT {targets} {body} GROUP BY {grouping if keys else '()'}{having}"

    def select(self, types: Sequence[str], outer: Scope, depth: int) -> str:
        body, own = self.from_where(outer, depth)
        if self.one_in(5):
            return self.grouped_select(types, body, own)
        scope = own + outer if self.one_in(4) else own
        targets = [self.window_call(type_, own) if self.one_in(15)
                   else self.value(type_, scope, depth) for type_ in types]
        if types[0] == INT and self.one_in(40):
            targets[0] = f"generate_series({self.column(INT, own)}::int % 4, 2)"
        return f"SELECT {'DISTINCT ' if self.one_in(8) else ''}{', '.join(targets)} {body}"

    def query(self, types: Sequence[str], outer: Scope, depth: int, may_limit: bool = True) -> str:
        if depth > 0 and self.one_in(8):
            operator = self.chance.choice(("UNION", "UNION", "UNION", "INTERSECT", "EXCEPT"))
            budget, sides = self.budget, []
            for _ in range(2):
                self.budget = budget
                sides.append(f"({self.query(types, outer, depth - 1)})")
            sql = f" {operator}{self.chance.choice(('', ' ALL'))} ".join(sides)
        else:
            sql = self.select(types, outer, depth)
        if may_limit and self.one_in(25):
            return f"SELECT DISTINCT ON (1) * FROM ({sql}) d{self.order_by(len(types), first=1)}"
        if may_limit and self.one_in(8):
            return sql + self.order_by(len(types)) + self.limit()
        return sql

    def index_query(self) -> str:
        """Few columns, restricted and ordered, which is what an index may serve."""
        body, own = self.table()
        columns = self.chance.sample(own[1:], self.chance.randint(1, 2))
        terms = [self.restriction(columns if self.one_in(2) else own)
                 for _ in range(self.chance.randrange(3))]
        if self.one_in(3):
            other_sql, other = self.table()
            kind = self.chance.choice(("INNER", "LEFT"))
            body += f" {kind} JOIN {other_sql} ON {self.equality(own, other)}"
            columns += other[:self.chance.randrange(2)]
        where = f" WHERE {self.chance.choice((' AND ', ' AND ', ' OR ')).join(terms)}"
        rest = f"FROM {body}{where if terms else ''}"
        if self.one_in(5):
            key = self.column(INT, own)
            return f"SELECT min({key}), max({self.chance.choice((key, 'c0 + c1'))}) {rest}"
        targets = ", ".join(column.sql for column in columns)
        limit = self.limit() if self.one_in(2) else ""
        return f"SELECT {targets} {rest}{self.order_by(len(columns))}{limit}"

    def change(self) -> str:
        target, own = self.table()
        where = f"WHERE {self.condition(own, 2)}"
        if self.one_in(2):
            other_sql, other = self.source(self.chance.randint(1, 2), [], [], 1)
            return (f"DELETE FROM {target} USING {other_sql} {where} "
                    f"AND {self.equality(own, other)} RETURNING {self.column(INT, own)}")
        return (f"UPDATE {target} SET {self.chance.choice(('c0', 'c1'))} = "
                f"{self.value(INT, own, 1)} {where} RETURNING *, {self.value(INT, own, 1)}")

    def cte(self) -> str:
        name, types = self.new_name("w"), self.types()
        budget, self.budget = self.budget, 200
        if self.one_in(4):
            types = [INT]
            table, columns = self.table()
            body = (f"SELECT 0 UNION SELECT ({self.column(INT, columns)} + 1)::int % 9 "
                    f"FROM {name} JOIN {table} ON x0 = {self.column(INT, columns)}")
        else:
            body = self.query(types, [], 1)
        self.budget = budget
        columns = [Column(f"x{i}", type_) for i, type_ in enumerate(types)]
        self.relations += [Relation(name, columns, 20)] * 3
        materialized = self.chance.choice(("", "", "MATERIALIZED ", "NOT MATERIALIZED "))
        return f"{name}({', '.join(c.sql for c in columns)}) AS {materialized}({body})"
