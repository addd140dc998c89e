-- A BEGIN ATOMIC body that changes data is printed from its bound form, and follows renames.
CREATE SCHEMA app;
SET search_path = app;
CREATE TYPE place AS (x int, y int);
CREATE TABLE item (id int PRIMARY KEY, name varchar(10) DEFAULT 'none', day date, tags int[],
                   at place, doc jsonb, n int GENERATED ALWAYS AS IDENTITY);
CREATE TABLE log (id int, note text);
CREATE VIEW short AS SELECT id AS key, name AS label FROM item WHERE id < 100;
CREATE PROCEDURE add_items(id int) BEGIN ATOMIC
    INSERT INTO item VALUES (id, 'one');
    INSERT INTO item (id, name) VALUES (id + 1, DEFAULT), (id + 2, 'three');
    INSERT INTO item (id, tags[2], at.y, n) OVERRIDING SYSTEM VALUE VALUES (id + 3, 5, 6, 70);
    INSERT INTO item (id, day) SELECT max(i.id) + 1, min(day) FROM item i;
    INSERT INTO log DEFAULT VALUES;
END;
CREATE FUNCTION upsert(int, text) RETURNS text BEGIN ATOMIC
    INSERT INTO item VALUES ($1) ON CONFLICT ON CONSTRAINT item_pkey DO NOTHING;
    INSERT INTO item AS i VALUES ($1, $2) ON CONFLICT (id) DO UPDATE
        SET name = i.name || excluded.name WHERE i.id > 0 RETURNING i.name;
END;
CREATE FUNCTION edit(wanted int) RETURNS SETOF int BEGIN ATOMIC
    UPDATE item SET tags[1] = 9, at.x = id, name = DEFAULT WHERE id = wanted;
    UPDATE item i SET (name, day) = (SELECT l.note, i.day + 1 FROM log l WHERE l.id = i.id)
        FROM log WHERE log.id = i.id;
    UPDATE short SET label = upper(label) WHERE key = wanted;
    WITH gone AS (DELETE FROM item USING log l WHERE item.id = l.id + 1 RETURNING item.id)
    INSERT INTO log SELECT id, 'gone'::text FROM gone RETURNING id;
END;
CREATE PROCEDURE sync() BEGIN ATOMIC
    INSERT INTO item (id, day, tags) SELECT 50, '2020-02-03', NULL;
    UPDATE item SET doc['a'][0] = to_jsonb(id) WHERE EXISTS (SELECT FROM log WHERE log.id = item.id);
    MERGE INTO log USING item ON log.id = item.id
        WHEN MATCHED AND item.id > 1 THEN DELETE
        WHEN MATCHED THEN UPDATE SET note = item.name || log.note
        WHEN NOT MATCHED THEN INSERT VALUES (item.id, 'new');
END;
CREATE FUNCTION whole() RETURNS item BEGIN ATOMIC
    DELETE FROM item WHERE item IS NOT NULL OR id = 5 RETURNING item;
END;
RESET search_path;
ALTER TABLE app.item RENAME TO thing;
ALTER TABLE app.thing RENAME name TO title;
ALTER TABLE app.thing RENAME CONSTRAINT item_pkey TO thing_pkey;
ALTER TYPE app.place RENAME ATTRIBUTE y TO z;
ALTER VIEW app.short RENAME label TO caption;
ALTER SCHEMA app RENAME TO shop;
SELECT pg_get_function_sqlbody('shop.add_items'::regproc);
SELECT pg_get_function_sqlbody('shop.upsert'::regproc);
SELECT pg_get_function_sqlbody('shop.edit'::regproc);
CALL shop.add_items(1);
SELECT shop.upsert(1, '+');
INSERT INTO shop.log VALUES (1, 'first');
SELECT * FROM shop.edit(4);
CALL shop.sync();
SELECT * FROM shop.whole();
SELECT * FROM shop.thing ORDER BY id;
SELECT * FROM shop.log ORDER BY id;
ALTER TABLE shop.thing DROP COLUMN day;
