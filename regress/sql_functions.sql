-- Functions and procedures in SQL: arguments, results, bodies, dependencies and inlining.
create table item (id int primary key, name text, price numeric(6,2));
insert into item values (1, 'bolt', 0.10), (2, 'nut', 0.05), (3, 'gear', 12);

create function scaled(x int, factor int = 2, shift int = 0) returns int language sql immutable
    as 'select x * factor + shift';
create function scaled(x text) returns text language sql as $$select x || x$$;
select scaled(1), scaled(1, 3), scaled(1, shift => 5), scaled('ab'), scaled(scaled(id)) from item;
create function total(variadic parts numeric[]) returns numeric language sql
    as 'select sum(p) from unnest(parts) p';
select total(1, 2.5), total(variadic array[3, 4]);
create function ends(a anyarray, out first anyelement, out last anyelement) language sql
    as 'select a[1], a[cardinality(a)]';
select * from ends(array['x', 'y', 'z']), ends(array[1.5, 2]) n;
create function cheaper(limit_price numeric) returns setof item language sql stable
    as 'select * from item where price < limit_price order by id';
select * from cheaper(1);
select cheaper(1), (cheaper(0.06)).name;
create function pairs() returns setof record language sql as 'select id, name from item order by 1';
select * from pairs() as p(a bigint, b varchar(9));
select * from pairs() as p(a int);
create function rounded() returns table (id bigint, price int) language sql
    as 'select id, price from item order by id';
select * from rounded();
create function add_item(int, text) returns item language sql
    as 'delete from item where id = $1; insert into item values ($1, $2) returning *';
select add_item(4, 'cog');

-- An argument is evaluated once, and a strict function is not entered for NULL.
create sequence counter;
create function twice(x bigint) returns bigint language sql as 'select x + x';
select twice(nextval('counter')) from item;
select currval('counter');
create function or_zero(x int) returns int strict language sql as 'select coalesce(x, 0)';
select or_zero(v) is null from (values (1), (null)) t(v);
create function factorial_of(n int) returns numeric immutable language sql
    as 'select case when n < 2 then 1 else n * factorial_of(n - 1) end';
select factorial_of(20);
create function endless(n int) returns int language sql as 'select endless(n + 1)';
select endless(0);

-- A stable function has its caller's snapshot, and may not write.
create function count_stable() returns bigint stable language sql as 'select count(*) from item';
create function count_volatile() returns bigint language sql as 'select count(*) from item';
insert into item values (5, 'cam', 1) returning count_stable(), count_volatile();
create function sneaky() returns void stable language sql as 'delete from item';
select sneaky();

create function zone() returns text language sql set timezone = 'Asia/Tokyo'
    as $$select current_setting('timezone')$$;
set timezone = 'UTC';
select zone(), current_setting('timezone');
alter function zone reset all;
select zone();

create role regress_visitor;
create function peek() returns bigint security definer language sql as 'select count(*) from item';
create function escalate() returns void security definer language sql as 'reset role';
set role regress_visitor;
select count_volatile();
select peek(), current_user;
select escalate();
drop function peek();
reset role;
drop role regress_visitor;

-- A standard body is bound when it is created.
create function name_of(wanted int) returns text return (select name from item where id = wanted);
create procedure reprice(wanted int, inout amount numeric) begin atomic
    update item set price = amount where id = wanted returning price;
end;
call reprice(1, 0.256);
drop procedure reprice;
alter table item rename to part;
alter table part rename name to label;
set search_path = '';
select public.name_of(2);
reset search_path;
alter table part drop column label;

create view doubled as select scaled(id) from part where id = 1;
drop function scaled(int, int, int);
create or replace function scaled(x int, factor int = 2, shift int = 0) returns int language sql
    as 'select -x';
select * from doubled;
create or replace function scaled(y int, factor int = 2, shift int = 0) returns int return 1;
create or replace function scaled(x int, factor int = 2, shift int = 0) returns text return 'a';
create function scaled(text) returns int return 1;
drop function scaled;
drop function if exists scaled(date);
create function bad() returns int language sql as $$select 'a'::text$$;
create function bad() returns int language sql as 'select 1, 2';
create function bad(int) returns anyelement language sql as 'select 1';
create function bad(a int = 1, b int) returns int return 1;
create function bad() returns int language cobol as '';
call total(1);
