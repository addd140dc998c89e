-- Loxo only: the types and functions of the extension vector, which PostgreSQL 15 does not ship.
select '[1]'::vector;
select count(*) from pg_type where typname = 'vector';
create extension vector;
select oid = pg_typeof('[1]'::vector) as found_by_name, oid >= 16384 as not_built_in from pg_type where typname = 'vector';

-- Text forms.
select '[1,2.5,-3]'::vector, ' [ 1e3 , .5,+2, -0 ] '::vector, '[1e-50,3.4e38,0.1234567890123456789]'::vector;
select '[0.1,65504,65519,6e-8,1e-8,1.00049,1.00147]'::halfvec, '[1,2,3,4,5,6,7,8,-9]'::halfvec(9);
select '[1,2]'::vector(3);
select '[NaN]'::vector;
select '[1,Infinity]'::halfvec;
select '[4e38]'::vector;
select '[65520]'::halfvec;
select '[]'::vector;
select '1,2'::vector;
select '[1,]'::vector;
select '[1,2'::vector;
select '[1]x'::vector;
select '[1]'::vector(0);
select '[1]'::vector(16001);
select array_fill(1, array[16001])::vector;
select count(*) as misread from (select ((random() - 0.5) * 10 ^ (i % 9 - 4))::text from generate_series(1, 20000) i) n (t)
where (('[' || t || ']')::vector::real[])[1] <> t::real;

-- Casts.
select array[1,2]::vector, array[1.5,2]::vector(2), array[0.1::float8]::halfvec, '[1,2]'::vector::real[],
       '[0.1]'::vector::halfvec::vector, '{"[1,2]","[3]"}'::vector[];
select array[1,null]::vector;
select array[[1],[2]]::vector;
select array[1e300::float8]::vector;

-- Distances, norms and arithmetic.
select a <-> b as l2, a <#> b as negative_product, a <=> b as cosine, a <+> b as l1, inner_product(a, b),
       a::halfvec <-> b as half
from (values ('[0,3,4]'::vector, '[0,4,3]'::vector), ('[1,0,0]', '[-1,0,0]'), ('[0,0,0]', '[1,2,2]')) v (a, b);
select l2_distance(a, a + a) ^ 2 between 1784.99 and 1785.01 as l2, l1_distance(a, a - a), inner_product(a, a)
from (select array_agg(i)::vector from generate_series(1, 17) i) v (a);
select '[1,2]'::vector <-> '[1]';
select vector_dims(a), vector_norm(a), l2_norm(a::halfvec), l2_normalize(a), a * a, a || '[5]',
       subvector(a, 2, 9), binary_quantize(a)
from (values ('[3,-4]'::vector), ('[0,0]')) v (a);
select subvector('[1,2]'::vector, 3, 1);
select '[3e38]'::vector + '[3e38]';
select '[300]'::halfvec * '[300]';
select '[1e-30]'::vector * '[1e-30]';
select sum(a), avg(a), avg(a::halfvec), avg(a) filter (where false) as none
from (values ('[1,2]'::vector), ('[2,5]'), (null)) v (a);
select avg(a) from (values ('[1,2]'::vector), ('[2]')) v (a);
select distinct a from (values ('[1,2]'::vector), ('[1]'), ('[-1,9]'), ('[0]'), ('[-0]'), ('[-2]')) v (a) order by a;
