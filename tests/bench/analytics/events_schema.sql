CREATE TABLE events (event_id bigint, happened timestamp, day date, site_id int, user_id bigint,
    visit_id bigint, address int, region_id int, country text, language text, browser text,
    system text, phone_model text, width smallint, height smallint, url text, referrer text,
    title text, search_phrase text, search_engine smallint, ad_engine smallint, source smallint,
    is_refresh smallint, is_link smallint, load_ms int, bytes int, scroll_depth smallint,
    age smallint, income smallint, revenue decimal(10, 2));
