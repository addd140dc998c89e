-- Bit strings.
select b'1100' & b'1010', b'1100' # b'1010', ~b'101', x'F0F' << 3, x'F0F' >> 20, b'1' || x'0F';
select b'11' | b'1';
select b'12';
select b'101'::bit(5), b'101'::varbit(2), (-2)::bit(36), x'FFFFFFFE'::int4, x'FFFFFFFE'::int8;
select substring(x'A5F' from 3 for 7), overlay(x'000' placing b'11' from 8), position(b'11' in x'A5F');
select get_bit(b'010', 1), set_bit(b'010', 2, 1), bit_count(x'A5F'), octet_length(x'A5F');
create table flags (fixed bit(3), loose varbit(3));
insert into flags values (b'10', b'10');
insert into flags values (b'101', b'1010');
insert into flags values (b'101', b'1'), (b'100', b'01'), (b'111', b'10');
select loose from flags order by loose;
select bit_and(fixed), bit_or(fixed), bit_xor(fixed) from flags;
