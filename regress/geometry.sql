-- Text forms
SELECT p::point FROM unnest(ARRAY['(1,2)', ' 1.5 , -2e3 ', '(NaN,Infinity)']) p;
SELECT b::box, b::lseg, b::line, b::path, b::polygon
FROM unnest(ARRAY['((0,3),(2,1))', '(0,3),(0,1)', '0,3,2,3', '(0, 3, 2, 1)']) b;
SELECT '[(0,0),(1,1)]'::lseg, '[(0,0),(1,1),(2,0)]'::path, '[0,0,1,1]'::line, '{1,-2,-3}'::line, '(1,2)'::polygon;
SELECT c::circle FROM unnest(ARRAY['<(1,2),3>', '((1,2),3)', '(1,2),3', '1,2,3']) c;
SELECT '{(1,1),(0,0);(3,3),(2,2)}'::box[], '{"(1,2)",NULL}'::point[], to_json(point(1, 2));
SELECT '(1,2'::point;
SELECT '(1 2)'::point;
SELECT '(1,2) x'::point;
SELECT '(1,1e500)'::point;
SELECT '(1,2)'::box;
SELECT '[(0,0),(1,1)]'::box;
SELECT '[(0,0),(1,1)'::path;
SELECT ''::polygon;
SELECT '<(1,2),-3>'::circle;
SELECT '{0,0,1}'::line;
SELECT '[(1,1),(1,1)]'::line;
SELECT line(point(1, 1), point(1, 1));
SELECT path_send('[(0,0),(1,1)]'), poly_send('(1,2)'), circle_send('<(1,2),3>');

-- Parts, measures and conversions
SELECT p[0], p[1], p[2], b[0], b[1], (b[0])[1], ('{1,2,3}'::line)[2], (lseg(p, p + p))[1]
FROM (SELECT point(1, 2) AS p, box '(0,3),(2,1)' AS b) s;
SELECT area(b), width(b), height(b), center(b), diagonal(b), b::polygon, b::circle, bound_box(b, box(point(5, 5)))
FROM (SELECT box(point(0, 3), point(2, 0)) AS b) s;
SELECT area(c), radius(c), diameter(c), @@ c, c::box, polygon(4, c), # c::polygon FROM (SELECT circle(point(1, 2), 3) AS c) s;
SELECT p, length(p), area(p), npoints(p), isopen(p), isclosed(p), popen(p), pclose(p)
FROM unnest(ARRAY['[(0,0),(3,4),(3,0)]', '((0,0),(3,4),(3,0))']::path[]) p;
SELECT g::point, g::box, g::circle, g::path, g::path::polygon FROM (SELECT polygon '((0,0),(3,4),(3,0))' AS g) s;
SELECT path '[(0,0),(1,1)]'::polygon;
SELECT polygon(1, circle '<(0,0),1>');
SELECT p + q, p - q, p * q, p / q, box(p, q) * q, circle(p, 2) / q, path '[(0,0),(1,1)]' + q, @-@ lseg(p, q)
FROM (SELECT point(1, 2) AS p, point(3, -4) AS q) s;
SELECT point(1, 1) / point(0, 0);

-- A point and each shape
CREATE TABLE spots (id serial, p point);
CREATE INDEX ON spots USING gist (p);
CREATE INDEX ON spots USING spgist (p);
CREATE INDEX ON spots (p);
INSERT INTO spots (p) VALUES ('0,0'), ('1,1'), ('2,3'), ('4,2'), ('2,0'), ('-1,7.5'), ('1.0000001,1'), (NULL);
UPDATE spots SET p = p + point(0, 0);
SELECT p, p <-> point(1, 1), (p ~= '1,1', p <> '1,1', p << '1,1', p >> '1,1', p <<| '1,1', p |>> '1,1', p ?- '1,1', p ?| '1,1'),
       (p <@ b, b @> p, p <@ c, c @> p, p <@ g, g @> p, p <@ s, p <@ g::path, p <@ popen(g::path)),
       ARRAY[p <-> b, c <-> p, p <-> g, s <-> p, p <-> g::path]::numeric(9, 6)[]
FROM spots, (SELECT box '(0,0),(1,3)' AS b, circle '<(0,0),2>' AS c, polygon '((0,0),(4,0),(4,4),(2,1),(0,4))' AS g,
                    lseg '(0,0),(3,3)' AS s) shapes ORDER BY id;
SELECT id FROM spots ORDER BY p <-> point(3, 3) LIMIT 2;
SELECT p FROM spots ORDER BY p;
SELECT p = p FROM spots;

-- Two regions
CREATE TABLE regions AS SELECT * FROM unnest(ARRAY['(0,0),(4,4)', '(1,1),(2,2)', '(4,0),(6,2)', '(-3,5),(-1,7)']::box[]) WITH ORDINALITY r (b, id);
SELECT r.id, s.id, r.b <-> s.b, c <-> d,
       (r.b << s.b, r.b &< s.b, r.b &> s.b, r.b >> s.b, r.b <<| s.b, r.b &<| s.b, r.b |&> s.b, r.b |>> s.b,
        r.b && s.b, r.b @> s.b, r.b <@ s.b, r.b ~= s.b, r.b = s.b, r.b < s.b, r.b >= s.b),
       (c << d, c &< d, c |&> d, c |>> d, c && d, c @> d, c ~= d, c <> d, c <= d)
FROM regions r, regions s, circle(r.b) c, circle(s.b) d ORDER BY 1, 2;
SELECT a.n, b.n, (a.g && b.g, a.g @> b.g, a.g ~= b.g, a.g << b.g, a.g &< b.g)
FROM (SELECT ARRAY['((0,0),(4,0),(4,4),(2,1),(0,4))', '((4,4),(4,0),(0,0),(0,4),(2,1))', '((0.2,3),(3.8,3),(2,0.5))',
                   '((1,0),(3,0),(2,1))', '((2,2),(2.1,3),(1.9,3))', '((-1,0.5),(5,0.5),(5,0.6))']::polygon[] AS every) e,
     unnest(every) WITH ORDINALITY a (g, n), unnest(every) WITH ORDINALITY b (g, n) ORDER BY 1, 2;
CREATE TABLE masts (reach circle, EXCLUDE USING gist (reach WITH &&));
INSERT INTO masts VALUES ('<(0,0),1>'), ('<(3,0),1>');
INSERT INTO masts VALUES ('<(1.5,0),0.6>');
