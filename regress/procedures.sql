-- CALL, output parameters, and procedures that end transactions.
create table log (n int);
create procedure split(total int, out half int, inout rest int = 0) language plpgsql as $$
begin half := total / 2; rest := rest + total - half; end $$;
call split(7, null);
do $$ declare a int; b int := 10; begin call split(5, rest => b, half => a); raise notice '% %', a, b; end $$;
do $$ begin call split(5, 1, 2); end $$;

create procedure record_even(up_to int) language plpgsql as $$
declare r record;
begin
    for r in select g from generate_series(1, up_to) g loop
        insert into log values (r.g);
        if r.g % 2 = 0 then commit; else rollback; end if;
    end loop;
end $$;
call record_even(200);
select count(*), sum(n) from log;
do $$ declare c cursor for select n from log where n < 7 order by n; begin
    for r in c loop delete from log; call record_even(r.n); end loop;
end $$;
select * from log order by n;

-- What was committed stays, whatever follows.
do $$ begin delete from log; commit; insert into log values (1); raise 'late'; end $$;
select count(*) from log;
do $$ begin
    commit;
    set transaction isolation level repeatable read;
    commit and chain;
    raise notice '%', current_setting('transaction_isolation');
    create temporary table scratch (n int) on commit drop;
    commit;
    raise notice '% %', current_setting('transaction_isolation'), to_regclass('scratch');
end $$;

begin;
call record_even(2);
rollback;
create function wrapper() returns void language plpgsql as $$ begin call record_even(2); end $$;
select wrapper();
do $$ begin begin commit; exception when division_by_zero then end; end $$;
do $$ begin execute 'commit'; end $$;
do $$ begin execute 'call record_even(2)'; end $$;
do $$ declare r record; begin for r in insert into log values (1) returning * loop commit; end loop; end $$;
alter procedure record_even security definer;
call record_even(2);
drop procedure split(int, int, int);
