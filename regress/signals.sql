-- Signals to a connection that does not exist.
SELECT pg_cancel_backend(0), pg_terminate_backend(0, 10);
SELECT pg_terminate_backend(0, -1);
SELECT pg_terminate_backend(0, -3681106549148959258);
