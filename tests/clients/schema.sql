-- What every driver's test finds in its database.
CREATE EXTENSION hstore;
CREATE TYPE mood AS ENUM ('sad', 'happy');
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE TYPE pair AS (number int, label text);
CREATE TABLE item (id int PRIMARY KEY, name text NOT NULL DEFAULT 'unnamed');
