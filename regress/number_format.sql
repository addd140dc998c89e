-- to_char, to_number, money and sizes.
select f, to_char(-1234.5, f), to_char(0.25, f), to_char(12, f)
from unnest(array['9,999.99', 'FM9999.99', '0000.0MI', 'S9999', '9999.9S', '9999PR', '99', '9999th',
                  '9999V9', 'FMRN', '9.99EEEE', '"a9 "9999']) f;
select to_char(1, '9.9.9');
select to_number('-1,234.56', 'S9,999.9'), to_number('<12>', '99PR'), to_number('12.5-', '99.9MI');
select '($1,234.565)'::money, 12.345::money * 2, 10::money / 3, 10::money / 4::money;
select '92233720368547758.07'::money + '0.01';
select cash_words('1012.01'), 1.5::money::numeric;
select pg_size_pretty(x) from unnest('{10239,10240,-10485248,9223372036854775807}'::int8[]) x;
select pg_size_bytes(' 1.5 gb'), pg_size_bytes('1e3');
select pg_size_bytes('1 mile');
