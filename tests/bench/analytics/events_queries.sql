-- In the manner of ClickBench. Each LIMIT has a full order, so that answers can be compared.
SELECT count(*) FROM events;
SELECT count(*) FROM events WHERE ad_engine <> 0;
SELECT sum(ad_engine), count(*), avg(width) FROM events;
SELECT count(DISTINCT user_id) FROM events;
SELECT count(DISTINCT search_phrase) FROM events;
SELECT min(day), max(day) FROM events;
SELECT ad_engine, count(*) FROM events WHERE ad_engine <> 0 GROUP BY 1 ORDER BY 2 DESC, 1;
SELECT region_id, count(DISTINCT user_id) FROM events GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;
SELECT phone_model, count(DISTINCT user_id) FROM events WHERE phone_model <> ''
GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;
SELECT search_phrase, count(*) FROM events WHERE search_phrase <> ''
GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;
SELECT user_id, count(*) FROM events GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;
SELECT user_id, extract(minute FROM happened), search_phrase, count(*) FROM events
GROUP BY 1, 2, 3 ORDER BY 4 DESC, 1, 2, 3 LIMIT 10;
SELECT count(*) FROM events WHERE url LIKE '%garden%';
SELECT search_phrase, min(url), count(*) FROM events WHERE url LIKE '%garden%' AND search_phrase <> ''
GROUP BY 1 ORDER BY 3 DESC, 1 LIMIT 10;
SELECT * FROM events WHERE url LIKE '%garden%' ORDER BY happened, event_id LIMIT 10;
SELECT search_phrase FROM events WHERE search_phrase <> '' ORDER BY happened, 1 LIMIT 10;
SELECT site_id, avg(length(url)), count(*) FROM events WHERE url <> ''
GROUP BY 1 HAVING count(*) > 1000 ORDER BY 2 DESC, 1 LIMIT 25;
SELECT search_engine, address, count(*), sum(is_refresh), avg(width) FROM events
WHERE search_phrase <> '' GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT 10;
SELECT url, count(*) FROM events GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10;
SELECT date_trunc('minute', happened), count(*), sum(revenue) FROM events
WHERE site_id = 1 AND day >= '2024-07-14' AND day <= '2024-07-15' AND is_refresh = 0
GROUP BY 1 ORDER BY 1 LIMIT 10 OFFSET 100;
