SELECT uuid 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11' = '{a0eebc999c0b4ef8bb6d6bb9bd380a11}',
       uuid 'a0ee-bc99-9c0b-4ef8-bb6d-6bb9-bd38-0a11';
SELECT uuid 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a1';
SELECT count(DISTINCT gen_random_uuid()) FROM generate_series(1, 1000);
