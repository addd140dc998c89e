/* example.c: a guest book in a folder of its own.
 *     cc example.c $(pkg-config --cflags --libs loxo) -o guests && ./guests book Ada */
#include <loxo.h>
#include <stdio.h>
#include <stdlib.h>

static loxo_error error;

static void *require(void *made) {
    if (!made) {
        fprintf(stderr, "%s: %s\n", error.sqlstate, error.message);
        exit(EXIT_FAILURE);
    }
    return made;
}

int main(int argc, char **argv) {
    if (argc != 3) {
        fputs("usage: guests FOLDER NAME\n", stderr);
        return 2;
    }
    const char *settings[] = {"shared_buffers", "64MB", NULL};
    loxo_engine *engine = require(loxo_open(argv[1], settings, &error));
    loxo_connection *connection = require(loxo_connect(engine, NULL, NULL, &error));

    const char *create = "CREATE TABLE IF NOT EXISTS guests (name text PRIMARY KEY, visits int)";
    loxo_free_result(require(loxo_execute(connection, create, NULL, 0, &error)));

    const char *sign = "INSERT INTO guests VALUES ($1, 1) "
                       "ON CONFLICT (name) DO UPDATE SET visits = guests.visits + 1";
    const char *name[] = {argv[2]};
    loxo_free_result(require(loxo_execute(connection, sign, name, 1, &error)));

    const char *list = "SELECT name, visits FROM guests ORDER BY name";
    loxo_result *guests = require(loxo_execute(connection, list, NULL, 0, &error));
    for (size_t row = 0; row < loxo_row_count(guests); row++) {
        printf("%s: %s\n", loxo_value(guests, row, 0), loxo_value(guests, row, 1));
    }
    loxo_free_result(guests);

    loxo_disconnect(connection);
    return loxo_close(engine, &error) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
