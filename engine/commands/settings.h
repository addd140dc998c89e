/* settings.h: the table of settings, and each connection's values. A change is undone with the
 * transaction or savepoint that made it, and is mirrored in the plain values of client->settings.
 * SET, RESET, SHOW, current_setting, set_config and pg_settings are built on this. */
#pragma once

#include "commands/client.h"
#include "sql/ast_utility.h"

/* The release of PostgreSQL that clients are told they are talking to. */
#define SETTINGS_SERVER_VERSION "15.14"
#define SETTINGS_SERVER_VERSION_NUMBER "150014"

/* The server's values, from which each connection starts. Set them before any connects. */
struct settings_defaults;
/* NULL if memory ran out. */
struct settings_defaults *settings_defaults_create(void);
void settings_defaults_destroy(struct settings_defaults *defaults);
/* STATUS_REFUSED, with a one-line explanation, for an unknown name or a bad value. */
enum status settings_defaults_set(struct settings_defaults *defaults, const char *name,
                                  const char *value);
/* Puts the folder's settings files (settings_file.h) beneath the values that have been set. The
 * folder's name is borrowed. STATUS_REFUSED names the file and the line, and changes nothing. */
enum status settings_defaults_load(struct settings_defaults *defaults, const char *folder);
/* The same again, from any thread, but for the settings that are fixed at the start. */
enum status settings_defaults_reload(struct settings_defaults *defaults);
/* As SHOW would print it, and as a number in bytes or milliseconds; for `durability` that is an
 * enum durability. The setting must exist. */
const char *settings_defaults_text(const struct settings_defaults *defaults, const char *name);
int64_t settings_defaults_number(const struct settings_defaults *defaults, const char *name);

/* Gives a new connection the server's values. Call it before anything reads query->settings. */
void settings_start(struct query *query);
/* Between transactions: takes up the server's values if they have been reloaded. Cheap if not. */
void settings_follow_reload(struct query *query);

enum setting_scope {
    SETTING_CONNECTION, /* from the start-up packet: what RESET returns to */
    SETTING_STORED, /* the same from a role or a database, whose author's privileges were checked */
    SETTING_SESSION,
    SETTING_LOCAL,
};
/* A NULL value resets it. Names ignore case, and any name with a dot may be set. */
void settings_set(struct query *query, const char *name, const char *value,
                  enum setting_scope scope);
/* Applies the modes of BEGIN or SET TRANSACTION to the running transaction. */
void settings_set_modes(struct query *query, struct ast_option_list modes);
/* For a value that is stored to be set later: raises as settings_set would, and returns the name
 * in its usual spelling. */
const char *settings_check(struct query *query, const char *name, const char *value);
/* The name in its usual spelling. Raises 42704 for an unknown one. */
const char *settings_spelling(struct query *query, const char *name);
/* As SHOW prints it. Raises 42704 for an unknown name, unless `missing_ok`, when it gives NULL. */
const char *settings_get(struct query *query, const char *name, bool missing_ok);
/* Whether anybody has given a value to the setting, which must exist. */
bool settings_is_chosen(struct query *query, const char *name);
/* The text that a SET statement's values amount to, quoted as that setting needs. NULL for DEFAULT
 * and RESET. */
const char *settings_flatten(struct query *query, const struct ast_set *set);

/* For a routine's SET clauses: applies "name=value" assignments until the matching pop, which must
 * follow an error too, and never raises. */
uint32_t settings_push(struct query *query, struct name_list assignments);
void settings_pop(struct query *query, uint32_t level);

/* Tells the link of each tracked setting that differs from what it was last told. Cheap if none. */
void settings_report(struct query *query);
