-- Values, units and spellings.
SET work_mem = '1.5MB';
SHOW work_mem;
SET statement_timeout = 120000;
SELECT current_setting('STATEMENT_TIMEOUT'), set_config('lock_timeout', '1500ms', false);
SELECT name, setting, unit, vartype, context, source, min_val, max_val FROM pg_settings
WHERE name IN ('work_mem', 'lock_timeout') ORDER BY name;
SELECT enumvals, boot_val FROM pg_settings WHERE name = 'IntervalStyle';
SET enable_seqscan = of;
SHOW enable_seqscan;
SET synchronous_commit = false;
SHOW synchronous_commit;
SET datestyle = german;
SHOW datestyle;
SET datestyle = sql, us;
SHOW datestyle;
SET search_path = "$user", 'Mixed Case', public;
SHOW search_path;
SET TIME ZONE 'europe/paris';
SHOW TIME ZONE;
SET TIME ZONE INTERVAL '-03:30' HOUR TO MINUTE;
SHOW timezone;
SET application_name = 'café';
SHOW application_name;
RESET ALL;
SELECT current_setting('datestyle'), current_setting('search_path'), current_setting('timezone');

-- Refusals.
SET work_mem = '1 parsec';
SET work_mem = 1;
SET work_mem = 1, 2;
SET extra_float_digits = 1e10;
SET enable_seqscan = o;
SET bytea_output = base64;
SET datestyle = iso, sql;
SET timezone = 'Mars/Olympus';
SET client_encoding = 'klingon';
SET port = 1;
SET server_version = '9';
SET work_men = 100;
SHOW app.unset;
SELECT set_config('app..x', '1', false);

-- Transactions and savepoints.
SET LOCAL app.tenant = 'ignored';
SELECT current_setting('app.tenant'), current_setting('app.other', true) IS NULL;
BEGIN;
SET app.tenant = 'session';
SET LOCAL app.tenant = 'local';
SAVEPOINT a;
SET app.tenant = 'undone';
ROLLBACK TO a;
SHOW app.tenant;
COMMIT;
SHOW app.tenant;
BEGIN;
RESET app.tenant;
SET datestyle = german;
SELECT 1 / 0;
COMMIT;
SELECT current_setting('App.Tenant'), date '2024-02-01';

-- Modes.
SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL REPEATABLE READ;
BEGIN;
SHOW TRANSACTION ISOLATION LEVEL;
SET TRANSACTION ISOLATION LEVEL SERIALIZABLE, READ ONLY;
SELECT current_setting('transaction_isolation'), current_setting('transaction_read_only');
SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
ROLLBACK;
DISCARD ALL;
SELECT current_setting('transaction_isolation'), current_setting('app.tenant');
BEGIN ISOLATION LEVEL READ UNCOMMITTED;
SHOW transaction_isolation;
COMMIT AND CHAIN;
SHOW transaction_isolation;
COMMIT;
