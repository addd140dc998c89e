/* account.h: the superuser that a data folder starts with, and how the operator learns to log in.
 * A password that we generate is kept in the folder, readable by its owner alone, and shown at each
 * start for as long as it is the right one. */
#pragma once

#include "catalog/password.h"
#include "server/listeners.h"
#include "session/session.h"

enum { ACCOUNT_GENERATED_BYTES = 24 };

struct account {
    const char *user, *database;
    const char *given_password;                  /* or NULL */
    char generated[ACCOUNT_GENERATED_BYTES + 1]; /* or empty */
    char verifier[PASSWORD_VERIFIER_BYTES];
};

/* From POSTGRES_USER, POSTGRES_DB and POSTGRES_PASSWORD, in case the folder is new. */
enum status account_prepare(struct account *account);
/* Once the engine is open: keeps a generated password, or recalls the one that was kept. */
enum status account_settle(struct account *account, struct instance *engine, const char *folder,
                           bool created);
/* A password that the operator gave is left out unless `with_given_password`. */
void account_format_url(const struct account *account, const struct listeners *listeners,
                        bool with_given_password, struct buffer *url);
