/* host_rules.h: who may connect from where, and how they prove it, in the syntax of pg_hba.conf.
 *   H1. The first rule that matches decides, and a client that none matches is refused.
 *   H2. A file with any line that is not understood is refused whole: skipping a line could let a
 *       later one admit whom it was meant to keep out.
 *   H3. Without a file, everybody needs a password by SCRAM.
 * Threads: any may call. Only loading reads the disk. */
#pragma once

#include "catalog/catalog.h"

enum login_method {
    LOGIN_UNMATCHED,
    LOGIN_REJECT,
    LOGIN_TRUST,
    LOGIN_PEER,  /* the user of the client's process must have the role's name */
    LOGIN_SCRAM, /* a role whose password is stored as MD5 cannot log in */
    LOGIN_MD5,   /* or SCRAM, if that is how the password is stored */
};

struct login_request {
    const char *user, *database;
    const char *address; /* NULL on a Unix-domain socket */
    bool is_encrypted;
};

struct host_rules;

/* `path` is empty for no file, and must outlive the rules. */
enum status host_rules_open(const char *path, struct host_rules **rules);
/* Reads the file again and logs the outcome. If it fails, the rules stay as they were. */
bool host_rules_reload(struct host_rules *rules);
void host_rules_close(struct host_rules *rules);

/* `query` serves to look up the members of roles. It never raises. */
enum login_method host_rules_match(struct host_rules *rules, struct query *query,
                                   const struct login_request *request);
