-- A statement that begins on a loop thread and is repeated on a worker has its effects once.
CREATE TABLE notes (id serial PRIMARY KEY, body text);
INSERT INTO notes (body) VALUES ('short');
INSERT INTO notes (body) VALUES (repeat('long', 5000));
INSERT INTO notes (body) VALUES ('short'), (repeat('long', 5000)), ('short');
BEGIN;
UPDATE notes SET body = body || '!' WHERE id = 1;
UPDATE notes SET body = repeat(body, 5000) WHERE id = 1;
COMMIT;
SELECT id, length(body) FROM notes ORDER BY id;
