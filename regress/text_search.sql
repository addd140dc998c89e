-- Values
select 'b:2,1A a ''it''''s'':3C b:1'::tsvector, 'a:*B & !(b | c) <2> d <-> (e <-> f)'::tsquery;
select 'a:0'::tsvector;
select 'a &'::tsquery;
select 'a <20000> b'::tsquery;
select v from unnest('{b,"a:1","a:2","a b",""}'::tsvector[]) v order by v;
select q from unnest('{b,a,a&b,a|b,!a,abc}'::tsquery[]) q order by q;
select setweight('a:1 b:2'::tsvector || 'b:1 c', 'A', '{b}'), strip('a:1'), length('a b'::tsvector),
       ts_delete('a b c'::tsvector, '{a,c}'::text[]), ts_filter('a:1A,2 b:3', '{a}'),
       tsvector_to_array('b a'), array_to_tsvector('{z,y,z}');
select * from unnest('a:1A,7 b'::tsvector);
select numnode('a & !b'), querytree('a & !b'), querytree('a | !b'), 'a & b'::tsquery @> 'b',
       !! 'a'::tsquery && 'b' || 'c', tsquery_phrase('a', 'b', 3),
       ts_rewrite('x & y & z', 'z & x', 'p | q');

-- Matching
select q, 'a:1 b:2B c:3 ab:5'::tsvector @@ q as placed, 'a b c ab'::tsvector @@ q as stripped
from unnest('{a<->b,a<2>c,b<->a,a<->!c,!a<->b,(a|b)<->c,a:*<2>a:*,c<2>a:*,b:A,b:B,!(a<->c)}'::tsquery[]) q;

-- Parsing and dictionaries
select alias, token, lexemes from ts_debug('english',
  'Well-known cafés: see https://db.example.org:80/a?b=1, ann@example.com, ~/src/a.c, v1.2.3 -4.5e6 <br/>&amp;')
where alias <> 'blank';
select to_tsvector('english', 'The runners were running quickly'),
       to_tsvector('german', 'Die Häuser der Städte'), to_tsvector('russian', 'и книги books'),
       to_tsvector('simple', 'The Runners');
select to_tsquery('english', 'cats <-> the <-> hats:*A & !of'),
       plainto_tsquery('english', 'cats in hats'), phraseto_tsquery('english', 'cats in the hats'),
       websearch_to_tsquery('english', '"sad cats" or dogs -rats (');
select to_tsquery('english', 'the');
select to_tsvector('klingon', 'x');
set default_text_search_config = 'klingon';
set default_text_search_config = 'french';
select get_current_ts_config(), to_tsvector('les chevaux'), 'les chevaux' @@ 'cheval'::text;
set default_text_search_config = 'english';
select to_tsvector('{"a": "red cats", "b": [7, "dogs"]}'::jsonb),
       json_to_tsvector('{"cats": true, "b": 7}'::json, '["key", "numeric"]');

-- Ranking and headlines
create table story (id int primary key, title text, body text, words tsvector);
create trigger words before insert or update on story for each row
    execute function tsvector_update_trigger(words, 'pg_catalog.english', title, body);
insert into story values
    (1, 'Harbour', 'The old ship left the harbour at dawn, and the gulls followed the ship for an hour before they turned back to the fish market.'),
    (2, 'Gulls', null), (3, null, 'A ship, a gull.');
update story set body = 'Gulls eat fish.' where id = 2;
select id, q, ts_rank(words, q), ts_rank('{0.3,0.2,0.4,1}', words, q, 2 | 32)::numeric(9, 6),
       ts_rank_cd(words, q), ts_rank_cd(words, q, 1 | 4)
from story, unnest('{ship&gull,ship|fish}'::tsquery[]) q order by id, q::text;
select ts_headline(body, to_tsquery('gulls & ship'), options)
from story, unnest(array['', 'MaxWords=6, MinWords=3, StartSel=[, StopSel="]"', 'HighlightAll=true',
                         'MaxFragments=2, MaxWords=4, MinWords=1']) options where id = 1;
select ts_headline('{"a": ["the ship", 1]}'::jsonb, 'ship');
select ts_headline('x', 'x', 'MinWords=50');
select * from ts_stat('select words from story') order by nentry desc, word limit 4;

-- Trigrams
create extension pg_trgm;
select show_trgm('Two cats!'), similarity('word', 'two words'), word_similarity('word', 'two words'),
       strict_word_similarity('word', 'two words'), 'word' <-> 'sword', 'word' % 'wordy',
       'word' <% 'two words', 'two words' %>> 'word';
set pg_trgm.similarity_threshold = 0.9;
select 'word' % 'wordy', show_limit();
