-- Index searches give what a scan of the table would, at the edges of types and orders.
CREATE TABLE item (
    id int PRIMARY KEY, small smallint, real float4, price numeric, day date, code char(4),
    word varchar(10), label text COLLATE "en-x-icu", flag boolean, pair int[]);
INSERT INTO item
    SELECT g, nullif(g % 300, 7), g / 10.0, g / 4.0, date '2024-01-01' + g, 'c' || g % 200,
           (ARRAY['ab', 'a_', 'a%', 'é', 'ÿ'])[g % 5 + 1] || g, (ARRAY['a', 'B', 'b', 'A'])[g % 4 + 1] || g,
           nullif(g, 2) < 4, ARRAY[g % 50, g]
    FROM generate_series(1, 600) g;
CREATE INDEX ON item (small DESC, id DESC);
CREATE INDEX ON item (real);
CREATE INDEX ON item (price);
CREATE INDEX ON item (day);
CREATE INDEX ON item (code);
CREATE INDEX ON item (word);
CREATE INDEX ON item (label);
CREATE INDEX ON item (flag);
CREATE INDEX ON item (pair);

SELECT id FROM item WHERE small = 4294967297 OR id = 4294967297;
SELECT id FROM item WHERE small < 2::bigint AND small > -99999999999 ORDER BY 1;
SELECT id FROM item WHERE id = 2.0 OR id = 2.5;
SELECT id FROM item WHERE real = 0.1::float8 OR real = 0.2::float4 OR real = 0.5::float8 ORDER BY 1;
SELECT id, price FROM item WHERE price = 0.5 OR price BETWEEN 1.00 AND 1.3 ORDER BY 1;
SELECT id FROM item WHERE day < timestamp '2024-01-03 00:00:01' ORDER BY 1;
SELECT id FROM item WHERE day >= timestamp '2025-08-22 12:00' ORDER BY 1;
SELECT id FROM item WHERE day = timestamp '2024-01-03 01:00' OR day = timestamp '2024-01-04';
SELECT id FROM item WHERE code = 'c1    ' ORDER BY 1;
SELECT id FROM item WHERE code::text = 'c1  ' OR code LIKE 'c1' ORDER BY 1;
SELECT word FROM item WHERE word LIKE 'a\_1_' OR word LIKE 'ÿ59%' OR word ~ '^é38?$' ORDER BY 1;
SELECT label FROM item WHERE label < 'a101' ORDER BY label;
SELECT label FROM item WHERE label < 'A11' COLLATE "C" ORDER BY label COLLATE "C";
SELECT label FROM item WHERE label LIKE 'b10%' ORDER BY label;
SELECT min(label), max(label), min(label COLLATE "C"), max(small), min(small) FROM item;
SELECT id FROM item WHERE flag ORDER BY 1;
SELECT id FROM item WHERE flag IS NULL OR pair = '{3,3}' ORDER BY 1;
SELECT id FROM item WHERE id = ANY ('{3,NULL,1,3}') ORDER BY id DESC;
SELECT id FROM item WHERE id > NULL OR id = ANY (NULL::int[]) OR id = ANY ('{}');

SELECT small, id FROM item ORDER BY small DESC, id DESC LIMIT 3;
SELECT small, id FROM item ORDER BY small DESC NULLS LAST, id DESC LIMIT 3;
SELECT small, id FROM item ORDER BY small DESC, id LIMIT 2 OFFSET 1;
SELECT small, id FROM item WHERE (small, id) < (2, 302) ORDER BY small DESC, id DESC LIMIT 3;
SELECT small, id FROM item WHERE (small, id) > (298, NULL::int) ORDER BY small, id;
SELECT a.id, b.id FROM item a JOIN item b ON b.small = a.small WHERE a.id = 5 ORDER BY a.id, b.id DESC;
