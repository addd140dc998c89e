-- Creating and altering tables, and what existing rows then show.
CREATE TABLE item (id serial PRIMARY KEY, name varchar(5) NOT NULL DEFAULT 'none', price numeric(6, 2) CHECK (price > 0));
INSERT INTO item (price) VALUES (1.005), (20);
INSERT INTO item (price) VALUES (0);
CREATE TABLE item (id int);
CREATE TABLE IF NOT EXISTS item (id int);
CREATE TABLE twice (a int, a text);
CREATE TABLE bad_default (a int DEFAULT now());
CREATE TABLE two_keys (a int PRIMARY KEY, b int PRIMARY KEY);
CREATE TABLE tuned (a int) WITH (fillfactor = 5);

-- A constant default is kept for the old rows, even after the default changes.
ALTER TABLE item ADD COLUMN stock int NOT NULL DEFAULT 7, ADD COLUMN note text;
ALTER TABLE item ALTER stock SET DEFAULT 9;
INSERT INTO item (price) VALUES (3);
ALTER TABLE item ADD COLUMN required int NOT NULL;
ALTER TABLE item ADD COLUMN line serial, ADD COLUMN total numeric GENERATED ALWAYS AS (price * stock) STORED;
SELECT * FROM item ORDER BY id;
ALTER TABLE item DROP COLUMN stock;
ALTER TABLE item DROP COLUMN stock CASCADE;
ALTER TABLE item DROP COLUMN IF EXISTS stock, DROP COLUMN note, ADD COLUMN note int DEFAULT 1;
SELECT * FROM item ORDER BY id;

-- Changing types rewrites the rows and rebuilds what hangs on them.
CREATE UNIQUE INDEX ON item (price);
ALTER TABLE item ALTER price TYPE int USING 1;
ALTER TABLE item ALTER price TYPE int USING price - 5;
ALTER TABLE item ALTER name TYPE int;
ALTER TABLE item ALTER name TYPE varchar(2);
ALTER TABLE item ALTER price TYPE int USING price * 100 + line, ALTER line TYPE text USING 'p' || price, ALTER name TYPE text;
SELECT * FROM item WHERE price = 2002;
ALTER TABLE item ADD CONSTRAINT cheap CHECK (price < 1000);
ALTER TABLE item ADD CONSTRAINT cheap CHECK (price < 1000) NOT VALID;
ALTER TABLE item VALIDATE CONSTRAINT cheap;
DELETE FROM item WHERE price > 1000;
ALTER TABLE item VALIDATE CONSTRAINT cheap;
ALTER TABLE item ADD UNIQUE (name);
DROP INDEX item_pkey;

-- Everything rolls back.
BEGIN;
TRUNCATE item RESTART IDENTITY;
ALTER TABLE item RENAME TO thing;
SAVEPOINT kept;
DROP TABLE thing;
ROLLBACK TO kept;
INSERT INTO thing (price) VALUES (5) RETURNING id;
ROLLBACK;
INSERT INTO item (price) VALUES (5) RETURNING id;
SELECT count(*) FROM item;

CREATE TABLE copied (LIKE item INCLUDING ALL);
INSERT INTO copied (id, price) VALUES (1, 5000);
INSERT INTO copied (id, price) VALUES (1, 1), (1, 2);
CREATE TABLE cheap_item (code, cost) AS SELECT id, price FROM item WHERE price < 200;
SELECT * FROM cheap_item ORDER BY 1;
CLUSTER item USING item_price_idx;
SELECT price FROM item;

-- Foreign keys check the rows that are there.
CREATE TABLE line (item bigint);
INSERT INTO line VALUES (1), (99), (NULL);
ALTER TABLE line ADD FOREIGN KEY (item) REFERENCES item;
ALTER TABLE line ADD FOREIGN KEY (item) REFERENCES item (name);
DELETE FROM line WHERE item = 99;
ALTER TABLE line ADD FOREIGN KEY (item) REFERENCES item;
TRUNCATE item;
DROP TABLE item;
DROP TABLE item CASCADE;

BEGIN;
DECLARE reading CURSOR FOR SELECT * FROM line;
ALTER TABLE line ADD COLUMN late int;
ROLLBACK;

CREATE TEMP TABLE emptied (a int) ON COMMIT DELETE ROWS;
BEGIN;
CREATE TEMP TABLE fleeting ON COMMIT DROP AS SELECT 1 AS a;
INSERT INTO emptied SELECT * FROM fleeting;
SELECT * FROM emptied;
COMMIT;
SELECT * FROM emptied;
SELECT * FROM fleeting;
