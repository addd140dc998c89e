CREATE TABLE item (
    id int GENERATED ALWAYS AS IDENTITY,
    code text UNIQUE,
    stock int DEFAULT 5,
    doubled int GENERATED ALWAYS AS (stock * 2) STORED,
    tags int[]
);

-- INSERT coerces each row to the columns.
INSERT INTO item (code, stock) VALUES ('a', '1'), (2, DEFAULT) RETURNING *;
INSERT INTO item (code, tags[1], tags[2]) SELECT 'c', 7, '8' RETURNING *;
INSERT INTO item (id, code) OVERRIDING SYSTEM VALUE VALUES (50, 'd') RETURNING id;
INSERT INTO item (id, code) OVERRIDING USER VALUE VALUES (60, 'e') RETURNING id;
INSERT INTO item (id) VALUES (1);
INSERT INTO item (doubled) VALUES (1);
INSERT INTO item (code, code) VALUES ('x', 'y');
INSERT INTO item (code, stock) VALUES ('x');
INSERT INTO item (code) VALUES ('x', 1);
INSERT INTO item (nothing) VALUES (1);

-- UPDATE and DELETE.
UPDATE item SET (stock, tags) = (SELECT 9, ARRAY[id]) WHERE code = 'a' RETURNING *;
UPDATE item SET tags[2] = 1, tags[3] = 2, stock = DEFAULT WHERE code = 'a' RETURNING *;
UPDATE item i SET stock = n FROM (VALUES ('c', 3)) v(c, n) WHERE c = code RETURNING i.stock, v.*;
UPDATE item SET stock = 1, stock = 2;
UPDATE item SET (stock, code) = ROW(1);
UPDATE item SET doubled = 1;
DELETE FROM item USING (VALUES ('d')) v(c) WHERE c = code RETURNING id, (SELECT c || code);

-- ON CONFLICT.
INSERT INTO item (code, stock) VALUES ('a', 10)
    ON CONFLICT (code) DO UPDATE SET stock = item.stock + excluded.stock RETURNING code, stock;
INSERT INTO item (code) VALUES ('a') ON CONFLICT (stock) DO NOTHING;
INSERT INTO item (code) VALUES ('a') ON CONFLICT DO UPDATE SET stock = 1;
CREATE UNIQUE INDEX ON item (upper(code)) WHERE stock > 0;
INSERT INTO item (code) VALUES ('A') ON CONFLICT (upper(code)) DO NOTHING;
INSERT INTO item (code) VALUES ('A') ON CONFLICT (upper(code)) WHERE stock > 0 DO NOTHING;

-- MERGE.
MERGE INTO item USING (VALUES ('a', 1), ('c', 0), ('f', 4)) v(c, n) ON c = code
    WHEN MATCHED AND n = 0 THEN DELETE
    WHEN MATCHED THEN UPDATE SET stock = stock + n
    WHEN NOT MATCHED THEN INSERT (code, stock) VALUES (c, n);
SELECT code, stock FROM item ORDER BY code;
MERGE INTO item USING (SELECT 1) s ON true WHEN NOT MATCHED THEN INSERT (stock) VALUES (item.stock);

-- Views.
CREATE VIEW stocked AS SELECT code AS label, stock, stock + 1 AS next FROM item WHERE stock > 4;
CREATE VIEW scarce AS SELECT * FROM stocked WHERE stock < 10 WITH CASCADED CHECK OPTION;
INSERT INTO scarce (label, stock) VALUES ('g', 6) RETURNING *;
INSERT INTO scarce (label, stock) VALUES ('h', 1);
UPDATE scarce SET stock = 11 WHERE label = 'g';
UPDATE scarce SET next = 1;
DELETE FROM scarce WHERE next = 7 RETURNING label;
CREATE VIEW total AS SELECT sum(stock) FROM item;
DELETE FROM total;

-- A generated value is cast to its column, and a view's default counts as a written value.
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE TABLE derived (a int, b numeric GENERATED ALWAYS AS (a + 1) STORED,
                      c positive GENERATED ALWAYS AS (a) STORED);
INSERT INTO derived VALUES (1, DEFAULT), (2, DEFAULT) RETURNING *;
INSERT INTO derived VALUES (0);
CREATE VIEW derived_view AS TABLE derived;
ALTER VIEW derived_view ALTER a SET DEFAULT 7;
INSERT INTO derived_view DEFAULT VALUES RETURNING *;
ALTER VIEW derived_view ALTER b SET DEFAULT 7;
INSERT INTO derived_view VALUES (1);

-- A conflict target's condition need only imply the index's.
CREATE UNIQUE INDEX ON derived (a) WHERE a > 0;
INSERT INTO derived VALUES (1) ON CONFLICT (a) WHERE a >= 1 DO NOTHING;
INSERT INTO derived VALUES (1) ON CONFLICT (a) WHERE a >= 0 DO NOTHING;
INSERT INTO derived VALUES (1) ON CONFLICT (a) WHERE a < 5 DO NOTHING;
