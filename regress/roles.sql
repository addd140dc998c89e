-- Attributes and passwords
CREATE ROLE r_manager CREATEROLE;
CREATE USER r_ann CONNECTION LIMIT 3 VALID UNTIL '2040-01-01 00:00+00' PASSWORD 'secret';
CREATE ROLE r_staff NOINHERIT ROLE r_ann;
CREATE ROLE r_ann;
CREATE ROLE pg_mine;
CREATE ROLE r_bad CONNECTION LIMIT -2;
CREATE ROLE r_bad LOGIN NOLOGIN;
CREATE ROLE r_bad VALID UNTIL 'some day';
SELECT rolname, rolinherit, rolcreaterole, rolcanlogin, rolconnlimit, rolvaliduntil, left(rolpassword, 18)
FROM pg_authid WHERE rolname LIKE 'r\_%' ORDER BY 1;
SET password_encryption = md5;
ALTER ROLE r_ann PASSWORD 'secret';
SELECT rolpassword FROM pg_authid WHERE rolname = 'r_ann';
ALTER ROLE r_ann RENAME TO r_anne;
ALTER ROLE r_anne RENAME TO r_ann;
ALTER ROLE r_ann PASSWORD '';
SELECT rolpassword IS NULL FROM pg_authid WHERE rolname = 'r_ann';
ALTER ROLE pg_monitor LOGIN;
DROP ROLE pg_monitor;

-- What CREATEROLE allows, and what a plain role may do to itself
SET ROLE r_manager;
CREATE ROLE r_bob;
CREATE ROLE r_bad SUPERUSER;
ALTER ROLE r_bob BYPASSRLS;
ALTER ROLE r_bob REPLICATION;
ALTER ROLE postgres PASSWORD 'mine';
GRANT postgres TO r_bob;
DROP ROLE r_manager;
SET ROLE r_ann;
ALTER ROLE r_ann PASSWORD 'new';
ALTER ROLE r_ann CREATEDB;
ALTER ROLE r_bob PASSWORD 'new';
ALTER ROLE r_ann SET work_mem = '5MB';
ALTER ROLE r_bob SET work_mem = '5MB';
ALTER ROLE r_ann SET session_replication_role = replica;
ALTER ROLE ALL SET work_mem = '5MB';
DROP ROLE r_bob;
SELECT rolpassword FROM pg_authid;
RESET ROLE;

-- Stored settings
ALTER ROLE r_ann SET session_replication_role = replica;
ALTER ROLE r_ann SET search_path = a, "B";
ALTER ROLE r_ann SET WORK_MEM = '6MB';
ALTER ROLE r_ann IN DATABASE template1 SET timezone = 'Asia/Tokyo';
SELECT setdatabase, setconfig FROM pg_db_role_setting WHERE setrole = 'r_ann'::regrole ORDER BY 1;
SET ROLE r_ann;
ALTER ROLE r_ann RESET ALL;
RESET ROLE;
SELECT setdatabase, setconfig FROM pg_db_role_setting WHERE setrole = 'r_ann'::regrole ORDER BY 1;
GRANT SET ON PARAMETER session_replication_role TO r_bob;
SET ROLE r_bob;
SET session_replication_role = origin;
SELECT has_parameter_privilege('session_replication_role', 'set'),
       has_parameter_privilege('r_ann', 'session_replication_role', 'set');
RESET ROLE;
DROP ROLE r_bob;
REVOKE SET ON PARAMETER session_replication_role FROM r_bob;

-- Membership
GRANT r_bob TO r_staff WITH ADMIN OPTION;
GRANT r_ann TO r_bob;
GRANT r_staff TO r_ann;
REVOKE r_manager FROM r_ann;
SELECT other, pg_has_role('r_ann', other, 'member') AS member, pg_has_role('r_ann', other, 'usage') AS usage,
       pg_has_role('r_ann', other, 'member with admin option') AS admin
FROM unnest('{r_ann,r_staff,r_bob,r_manager}'::name[]) other;
SET SESSION AUTHORIZATION r_ann;
GRANT r_bob TO r_manager;
GRANT r_staff TO r_manager;
SET ROLE r_manager;
SET ROLE r_bob;
SELECT session_user, current_user;
BEGIN;
SET LOCAL ROLE r_staff;
SELECT current_user;
COMMIT;
BEGIN;
SET SESSION AUTHORIZATION r_manager;
SELECT session_user, current_user;
ROLLBACK;
SELECT session_user, current_user;
RESET SESSION AUTHORIZATION;
DROP ROLE r_bob;
SELECT roleid::regrole, member::regrole FROM pg_auth_members WHERE member::regrole::text LIKE 'r\_%';

-- Ownership
CREATE SCHEMA home AUTHORIZATION r_ann CREATE TABLE diary (day serial PRIMARY KEY);
CREATE TABLE shared (a int, b int);
GRANT SELECT (a), DELETE ON shared TO r_ann;
CREATE POLICY for_ann ON shared TO r_ann USING (true);
CREATE POLICY for_both ON shared TO r_ann, r_staff USING (true);
DROP ROLE r_ann;
REASSIGN OWNED BY r_ann TO r_staff;
SELECT relname, relowner::regrole FROM pg_class WHERE relnamespace = 'home'::regnamespace ORDER BY 1;
DROP ROLE r_ann;
DROP OWNED BY r_ann;
DROP ROLE r_ann;
SELECT polname, polroles::regrole[] FROM pg_policy;
CREATE VIEW peek AS TABLE home.diary;
DROP OWNED BY r_staff;
DROP OWNED BY r_staff CASCADE;
DROP OWNED BY postgres;
DROP ROLE r_staff, r_manager;
