-- Loxo only: a variable that is older than its type, and what routines cannot be made of.
create type pair as (a int);
do $$ declare p pair := row(1); begin
    alter type pair add attribute added text; p.added := 'x'; raise notice '%', p;
    alter type pair alter attribute a type text;
    raise notice '%', p.a;
end $$;
create function native() returns int language c as 'library', 'symbol';
create aggregate ranked(int order by int) (sfunc = int4pl, stype = int);
create cast (int as date) without function;
