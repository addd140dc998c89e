-- Floating point and the mathematical functions.
select 0.1::float8 + 0.2, 1e23::float8, 5e-324::float8, 1e15::float8, 1e6::float4, 0.1::float4::float8;
select '1e400'::float8;
select 1e308::float8 * 10;
select 1e-300::float8::float4;
select 2.5::float8::int4, 3.5::float8::int4, 'NaN'::float8 > 'Infinity', 0::float8 = '-0';
select x, sind(x), cosd(x), tand(x), cotd(x) from unnest('{0,30,45,60,90,180,-270}'::float8[]) x;
select asind(0.5), acosd(-0.5), atand(1), atan2d(-1, -1), |/ 16, ||/ 8, 2::float8 ^ -1;
select asin(2);
select (-8)::float8 ^ 0.5;
select width_bucket(5.35::float8, 0.024, 10.06, 5), width_bucket(5.35, 10.06, 0.024, 5);
select setseed(0.5);
select random(), random();
set extra_float_digits = -3;
select pi(), pi()::float4;
