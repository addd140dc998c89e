-- A TPC-C-style schema with foreign keys, and its five transactions in PL/pgSQL. Not an audited run:
-- there is no think time, and customers are found by number.
CREATE TABLE item (i_id int PRIMARY KEY, i_name text, i_price numeric(5, 2));
CREATE TABLE warehouse (w_id int PRIMARY KEY, w_tax numeric(4, 4), w_ytd numeric(14, 2));
CREATE TABLE district (d_w int REFERENCES warehouse, d_id int, d_tax numeric(4, 4),
    d_ytd numeric(14, 2), d_next int, PRIMARY KEY (d_w, d_id));
CREATE TABLE customer (c_w int, c_d int, c_id int, c_name text, c_discount numeric(4, 4),
    c_balance numeric(14, 2), c_payments int, c_deliveries int, c_data text,
    PRIMARY KEY (c_w, c_d, c_id), FOREIGN KEY (c_w, c_d) REFERENCES district);
CREATE TABLE history (h_w int, h_d int, h_c int, h_at timestamp, h_amount numeric(6, 2),
    FOREIGN KEY (h_w, h_d, h_c) REFERENCES customer);
CREATE TABLE stock (s_w int REFERENCES warehouse, s_i int REFERENCES item, s_quantity int,
    s_ytd int, s_orders int, s_data text, PRIMARY KEY (s_w, s_i));
CREATE TABLE orders (o_w int, o_d int, o_id int, o_c int, o_at timestamp, o_carrier int, o_lines int,
    PRIMARY KEY (o_w, o_d, o_id), FOREIGN KEY (o_w, o_d, o_c) REFERENCES customer);
CREATE INDEX ON orders (o_w, o_d, o_c, o_id);
CREATE TABLE new_order (n_w int, n_d int, n_o int, PRIMARY KEY (n_w, n_d, n_o),
    FOREIGN KEY (n_w, n_d, n_o) REFERENCES orders);
CREATE TABLE order_line (l_w int, l_d int, l_o int, l_number int, l_i int, l_quantity int,
    l_amount numeric(8, 2), l_delivered timestamp, PRIMARY KEY (l_w, l_d, l_o, l_number),
    FOREIGN KEY (l_w, l_d, l_o) REFERENCES orders, FOREIGN KEY (l_w, l_i) REFERENCES stock);

INSERT INTO item SELECT i, 'item ' || i, 1 + i % 9900 / 100.0 FROM generate_series(1, 100000) i;
INSERT INTO warehouse SELECT w, 0.1, 0 FROM generate_series(1, :warehouses) w;
INSERT INTO district SELECT w_id, d, 0.05, 0, 301 FROM warehouse, generate_series(1, 10) d;
INSERT INTO customer SELECT d_w, d_id, c, 'customer ' || c, c % 50 / 100.0, 0, 0, 0, repeat(md5(c::text), 10)
    FROM district, generate_series(1, 3000) c ORDER BY 1, 2, 3;
INSERT INTO stock SELECT w_id, i_id, 10 + i_id % 91, 0, 0, repeat(md5(i_id::text), 8)
    FROM warehouse, item ORDER BY 1, 2;
INSERT INTO orders SELECT d_w, d_id, o, o * 10, localtimestamp, NULL, 10
    FROM district, generate_series(1, 300) o ORDER BY 1, 2, 3;
INSERT INTO new_order SELECT o_w, o_d, o_id FROM orders;
INSERT INTO order_line SELECT o_w, o_d, o_id, n, 1 + (o_id * 331 + n * 7919) % 100000, 5, 10, NULL
    FROM orders, generate_series(1, 10) n ORDER BY 1, 2, 3, 4;

CREATE FUNCTION place_order(w int, d int, c int, lines int) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
    number int; taxes numeric; discount numeric; price numeric; total numeric := 0;
    wanted int := 0; quantity int;
BEGIN
    SELECT w_tax INTO taxes FROM warehouse WHERE w_id = w;
    SELECT c_discount INTO discount FROM customer WHERE c_w = w AND c_d = d AND c_id = c;
    UPDATE district SET d_next = d_next + 1 WHERE d_w = w AND d_id = d
        RETURNING d_next - 1, taxes + d_tax INTO number, taxes;
    INSERT INTO orders VALUES (w, d, number, c, localtimestamp, NULL, lines);
    INSERT INTO new_order VALUES (w, d, number);
    FOR line IN 1..lines LOOP
        -- Rising item numbers, so that two orders never wait for each other's stock in a circle.
        wanted := wanted + 1 + floor(random() * (100000 / lines))::int;
        quantity := 1 + floor(random() * 10)::int;
        SELECT i_price INTO price FROM item WHERE i_id = wanted;
        UPDATE stock SET s_ytd = s_ytd + quantity, s_orders = s_orders + 1,
                s_quantity = s_quantity - quantity + CASE WHEN s_quantity < quantity + 10 THEN 91 ELSE 0 END
            WHERE s_w = w AND s_i = wanted;
        INSERT INTO order_line VALUES (w, d, number, line, wanted, quantity, price * quantity, NULL);
        total := total + price * quantity;
    END LOOP;
    RETURN total * (1 - discount) * (1 + taxes);
END $$;

CREATE FUNCTION pay(w int, d int, c int, amount numeric) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
    balance numeric;
BEGIN
    UPDATE warehouse SET w_ytd = w_ytd + amount WHERE w_id = w;
    UPDATE district SET d_ytd = d_ytd + amount WHERE d_w = w AND d_id = d;
    UPDATE customer SET c_balance = c_balance - amount, c_payments = c_payments + 1
        WHERE c_w = w AND c_d = d AND c_id = c RETURNING c_balance INTO balance;
    INSERT INTO history VALUES (w, d, c, localtimestamp, amount);
    RETURN balance;
END $$;

CREATE FUNCTION order_status(w int, d int, c int) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
    number int;
BEGIN
    SELECT o_id INTO number FROM orders WHERE o_w = w AND o_d = d AND o_c = c ORDER BY o_id DESC LIMIT 1;
    RETURN (SELECT sum(l_amount) FROM order_line WHERE l_w = w AND l_d = d AND l_o = number);
END $$;

CREATE FUNCTION deliver(w int, carrier int) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    number int; c int; total numeric; delivered int := 0;
BEGIN
    FOR d IN 1..10 LOOP
        SELECT n_o INTO number FROM new_order WHERE n_w = w AND n_d = d ORDER BY n_o LIMIT 1 FOR UPDATE;
        CONTINUE WHEN NOT FOUND;
        DELETE FROM new_order WHERE n_w = w AND n_d = d AND n_o = number;
        UPDATE orders SET o_carrier = carrier WHERE o_w = w AND o_d = d AND o_id = number RETURNING o_c INTO c;
        UPDATE order_line SET l_delivered = localtimestamp WHERE l_w = w AND l_d = d AND l_o = number;
        SELECT sum(l_amount) INTO total FROM order_line WHERE l_w = w AND l_d = d AND l_o = number;
        UPDATE customer SET c_balance = c_balance + total, c_deliveries = c_deliveries + 1
            WHERE c_w = w AND c_d = d AND c_id = c;
        delivered := delivered + 1;
    END LOOP;
    RETURN delivered;
END $$;

CREATE FUNCTION stock_level(w int, d int, threshold int) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    next int;
BEGIN
    SELECT d_next INTO next FROM district WHERE d_w = w AND d_id = d;
    RETURN (SELECT count(DISTINCT s_i) FROM order_line JOIN stock ON s_w = w AND s_i = l_i
            WHERE l_w = w AND l_d = d AND l_o >= next - 20 AND l_o < next AND s_quantity < threshold);
END $$;

-- Empty while the consistency conditions hold.
CREATE VIEW inconsistencies AS
    SELECT 'warehouse total' FROM warehouse WHERE w_ytd <> (SELECT sum(d_ytd) FROM district WHERE d_w = w_id)
    UNION ALL SELECT 'payments' FROM warehouse
        WHERE w_ytd <> (SELECT coalesce(sum(h_amount), 0) FROM history WHERE h_w = w_id)
    UNION ALL SELECT 'next order' FROM district
        WHERE d_next - 1 <> (SELECT max(o_id) FROM orders WHERE o_w = d_w AND o_d = d_id)
    UNION ALL SELECT 'gap in new orders' FROM new_order GROUP BY n_w, n_d
        HAVING count(*) <> max(n_o) - min(n_o) + 1
    UNION ALL SELECT 'lines' WHERE (SELECT sum(o_lines) FROM orders) <> (SELECT count(*) FROM order_line)
    UNION ALL SELECT 'balances' WHERE (SELECT sum(c_balance) FROM customer) + (SELECT sum(w_ytd) FROM warehouse)
        <> (SELECT coalesce(sum(l_amount), 0) FROM order_line WHERE l_delivered IS NOT NULL);
