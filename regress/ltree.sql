SELECT 'a'::ltree;
CREATE EXTENSION ltree;

-- Text forms
SELECT ''::ltree, 'Top.Köln_1'::ltree, '{a.b,c}'::ltree[], text2ltree('a.b'), ltree2text('a.b');
SELECT 'a..b'::ltree;
SELECT 'a.'::ltree;
SELECT 'é b'::ltree;
SELECT repeat('x', 256)::ltree;
SELECT (repeat('x.', 65535) || 'x')::ltree;
SELECT q::lquery FROM unnest(ARRAY['*', 'a*@%|b.!c|d', '*{2}.*{1,}.*{,3}.*{1,2}.*{,}.*{0}', 'a{1}.b{,}.c{2,}.!d{0,1}']) q;
SELECT ''::lquery;
SELECT 'a|'::lquery;
SELECT '*{3,2}'::lquery;
SELECT '*{}'::lquery;
SELECT '*{99999}'::lquery;
SELECT 'a&!b*@ & (c|d%)'::ltxtquery;

-- Paths
SELECT nlevel(''), nlevel(p), subltree(p, 1, 2), subpath(p, 1), subpath(p, -2, 1), subpath(p, 0, -1), subpath(p, 1, 0),
       subpath(p, 2, 9), p || 'x.y'::text, 'x'::text || p, p || ''::ltree, index(p, 'b.c'), index(p, 'b', 2),
       index(p, 'b', -1), index(p, 'x'), index(p, '') FROM (SELECT 'a.b.c.b'::ltree AS p) s;
SELECT subpath('a.b', 2);
SELECT subltree('a.b', 1, 0);
SELECT lca('a.b.c', 'a.b.d.e'), lca('a.b', 'a.b'), lca('a.b', 'c.d'), lca('a.b.c', 'a.b.d', 'a.x'), lca('a', ''),
       lca('{a.b.c,a.b.d}'::ltree[]), lca('{}'::ltree[]) IS NULL;

-- Trees
CREATE TABLE topics (path ltree UNIQUE);
CREATE INDEX ON topics USING gist (path);
INSERT INTO topics VALUES (''), ('Top'), ('Top.Sci'), ('Top.Sci.Astro'), ('Top.Sci.Astro.Stars'), ('Top.Science'),
                          ('Top.Sci_Fi'), ('Top.Art.Astro_Photo'), ('top.sci');
SELECT path, path <@ 'Top.Sci', path @> 'Top.Sci', path <@ '{Top.Art,top}'::ltree[], path ? '{*.Stars,Top}' FROM topics ORDER BY path;
SELECT q, ARRAY(SELECT path FROM topics WHERE path ~ q ORDER BY 1)
FROM unnest(ARRAY['*', 'Top.*{1}', '*.Astro.*', '*.Astro*', 'top@.sci@', '*.!Sci|Art.*{1}', '*.Photo_Astro%', '*.fi%@',
                  'Top.!Art{2,}', 'Top.Sci*|Astro{1,2}', '*{,1}', 'Top.x{0,3}.Sci']::lquery[]) q;
SELECT q, ARRAY(SELECT path FROM topics WHERE path @ q::ltxtquery ORDER BY 1)
FROM unnest(ARRAY['Astro* & !Stars', 'Stars | Art & Top', '!(Top | top)', 'photo%@']) q;
SELECT a ?@> 'a.b.c', a ?<@ 'x', a ?~ '*.b', a ?@ 'y', a ?~ 'none' IS NULL, a @> 'x.y.z'::ltree, a ~ 'x.*'
FROM (SELECT '{x.y,a.b}'::ltree[] AS a) s;
SELECT '{a,NULL}'::ltree[] @> 'b'::ltree;
DROP EXTENSION ltree;
