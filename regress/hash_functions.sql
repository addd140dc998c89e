SELECT text, hashtext(text), hashtextextended(text, 0), hashtextextended(text, -5000000000)
FROM unnest(ARRAY['', 'a', 'eleven char', 'twelve chars', 'Grüße aus einer längeren Zeile', NULL]) text;
SELECT hashbpchar('a  '), hashbpcharextended('a  ', 1), hashname('a'), hashnameextended('a', 1);
SELECT hashint2(-1::int2), hashint4(-1), hashint8(-1), hashint8(5000000000), hashint8(-5000000000),
       hashoid(4294967295);
SELECT hashint2extended(7::int2, 1), hashint4extended(7, 1), hashint8extended(7, 1), hashoidextended(7, 1);
SELECT hashfloat4(1.5), hashfloat8(1.5), hashfloat8('-0'), hashfloat8('NaN'), hashfloat8extended(0, 9);
SELECT uuid_hash('a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'), timestamp_hash('2024-02-29 12:00');
SELECT pg_try_advisory_xact_lock(hashtext('migrations'));
