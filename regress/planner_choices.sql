-- Loxo only
-- The plans that are chosen. planner_rewrites.sql and the random queries check their answers.
CREATE TABLE customer (id int PRIMARY KEY, name text, region int);
CREATE TABLE purchase (id int PRIMARY KEY, customer int, day date, amount int, note text);
INSERT INTO customer SELECT g, 'name' || g, g % 5 FROM generate_series(1, 500) g;
INSERT INTO purchase SELECT g, g % 500 + 1, date '2020-01-01' + g / 20, g % 997, md5(g::text)
    FROM generate_series(1, 20000) g;
CREATE INDEX ON purchase (customer, day);
CREATE INDEX ON purchase (day);
CREATE INDEX ON purchase (upper(note));
CREATE INDEX purchase_free ON purchase (id) WHERE amount < 2;
CREATE INDEX ON customer (name);
ANALYZE customer, purchase;

EXPLAIN (COSTS OFF) SELECT * FROM purchase WHERE id = 7;
EXPLAIN (COSTS OFF) SELECT * FROM purchase WHERE id IN (1, 2, 3) AND amount > 1;
EXPLAIN (COSTS OFF) SELECT * FROM purchase WHERE day > '2020-02-01';
EXPLAIN (COSTS OFF) SELECT count(*) FROM purchase WHERE day < date '2020-01-01' + interval '36 hours';
EXPLAIN (COSTS OFF) SELECT * FROM purchase WHERE upper(note) = 'X';
EXPLAIN (COSTS OFF) SELECT * FROM purchase WHERE amount = 0;
EXPLAIN (COSTS OFF) SELECT * FROM purchase WHERE customer = 3 OR id = 9;
EXPLAIN (COSTS OFF) SELECT * FROM customer WHERE name LIKE 'name499%';
EXPLAIN (COSTS OFF) SELECT * FROM purchase WHERE customer = 3 ORDER BY day DESC LIMIT 5;
EXPLAIN (COSTS OFF) SELECT * FROM purchase WHERE (customer, day) > (7, '2021-01-01')
    ORDER BY customer, day LIMIT 20;
EXPLAIN (COSTS OFF) SELECT * FROM purchase ORDER BY day DESC, note LIMIT 5 OFFSET 2;
EXPLAIN (COSTS OFF) SELECT min(day), max(day) FROM purchase;

EXPLAIN (COSTS OFF) SELECT region, sum(amount) FROM purchase p JOIN customer c ON c.id = p.customer
    GROUP BY 1;
EXPLAIN (COSTS OFF) SELECT * FROM purchase p JOIN customer c ON c.id = p.customer WHERE c.id = 3;
EXPLAIN (COSTS OFF) SELECT * FROM purchase p JOIN customer c ON c.id = p.customer
    ORDER BY p.id DESC LIMIT 10;
EXPLAIN (COSTS OFF) SELECT p.amount FROM purchase p LEFT JOIN customer c ON c.id = p.customer;
EXPLAIN (COSTS OFF) SELECT c.name, p.note FROM customer c LEFT JOIN purchase p ON c.id = p.amount;
EXPLAIN (COSTS OFF) SELECT * FROM customer c
    WHERE NOT EXISTS (SELECT FROM purchase p WHERE p.amount = c.id);
EXPLAIN (COSTS OFF) SELECT * FROM purchase
    WHERE id IN (SELECT region FROM customer WHERE name = 'name7');
EXPLAIN (COSTS OFF) SELECT * FROM customer c
    WHERE region < (SELECT max(id) FROM purchase p WHERE p.amount = c.id);
EXPLAIN (COSTS OFF) SELECT (SELECT sum(amount) FROM purchase p WHERE p.customer = c.id)
    FROM customer c WHERE id = 1;
EXPLAIN (COSTS OFF) SELECT * FROM customer c
    WHERE region = 1 OR EXISTS (SELECT FROM purchase p WHERE p.amount = c.id);

CREATE VIEW guarded WITH (security_barrier) AS SELECT * FROM customer WHERE region = 1;
EXPLAIN (COSTS OFF) SELECT * FROM guarded WHERE 1 / (region - 2) < 0 AND id = 6;

CREATE TABLE log (day int, line text) PARTITION BY RANGE (day);
CREATE TABLE log_1 PARTITION OF log FOR VALUES FROM (0) TO (10);
CREATE TABLE log_2 PARTITION OF log FOR VALUES FROM (10) TO (20);
CREATE TABLE log_rest PARTITION OF log DEFAULT;
EXPLAIN (COSTS OFF) SELECT * FROM log WHERE day >= 5 AND day < 20;
EXPLAIN (COSTS OFF) SELECT * FROM log WHERE day = (SELECT 1) AND day IN (3, 25);
CREATE INDEX ON log (line);
EXPLAIN (COSTS OFF) SELECT * FROM log ORDER BY line LIMIT 3;
PREPARE by_day(int) AS SELECT * FROM log WHERE day = $1;
EXPLAIN (COSTS OFF) EXECUTE by_day(12);

PREPARE by_id(int) AS SELECT name FROM customer WHERE id = $1;
EXPLAIN (COSTS OFF, FORMAT JSON) EXECUTE by_id(4);
EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF, SUMMARY OFF)
    WITH few AS MATERIALIZED (SELECT id FROM customer WHERE region = 0 AND name < 'name2')
    UPDATE purchase SET amount = 0 WHERE id IN (SELECT id FROM few);
EXPLAIN (TIMING) SELECT 1;
EXPLAIN (COLOR) SELECT 1;
ANALYZE customer (missing);
VACUUM guarded;

-- A correlated aggregate of a large table: few groups are found by index, many by one scan.
CREATE TABLE sale AS SELECT i AS id, i % 5000 AS item, i % 97 AS price FROM generate_series(1, 60000) i;
CREATE INDEX ON sale (item);
ANALYZE sale;
EXPLAIN (COSTS OFF) SELECT id FROM sale s WHERE item = id AND price = 3 AND id < 9
    AND price > (SELECT avg(price) FROM sale WHERE item = s.item);
EXPLAIN (COSTS OFF) SELECT id FROM sale s WHERE price > (SELECT avg(price) FROM sale WHERE item = s.item);
EXPLAIN (COSTS OFF) SELECT price, count(DISTINCT item) FROM sale GROUP BY 1;
