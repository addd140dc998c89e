CREATE EXTENSION unaccent;
SELECT text, unaccent(text) FROM unnest(ARRAY['', 'plain', 'Crème brûlée', 'Straße Ærø Łódź Œuvre',
    'Tiếng Việt', 'Ελλάδα', 'ёлка йод', '日本語 が 🐘', '“quoted” – dash…', U&'e\0301', U&'½\00a0l', NULL]) text;

CREATE FUNCTION plain(text) RETURNS text LANGUAGE sql IMMUTABLE
    AS $$SELECT public.unaccent('public.unaccent', $1)$$;
CREATE TABLE person (name text);
CREATE UNIQUE INDEX ON person (plain(name));
INSERT INTO person VALUES ('José');
INSERT INTO person VALUES ('Jose');
SELECT * FROM person WHERE plain(name) = plain('Josè');
