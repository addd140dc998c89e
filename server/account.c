#include "server/account.h"

#include <errno.h>
#include <fcntl.h>
#include <openssl/rand.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/log.h"

#define PASSWORD_FILE "generated-password"

static const char *environment_or(const char *name, const char *fallback) {
    const char *value = getenv(name);
    return value && value[0] ? value : fallback;
}

/* Five random bits a character, none of which needs quoting in a shell or a URL. */
static bool generate_password(char password[ACCOUNT_GENERATED_BYTES + 1]) {
    static const char alphabet[] = "abcdefghijkmnpqrstuvwxyz23456789";
    uint8_t random[ACCOUNT_GENERATED_BYTES];
    if (RAND_bytes(random, sizeof random) != 1) {
        return false;
    }
    for (size_t i = 0; i < sizeof random; i++) {
        password[i] = alphabet[random[i] % (sizeof alphabet - 1)];
    }
    return true;
}

enum status account_prepare(struct account *account) {
    *account = (struct account){.user = environment_or("POSTGRES_USER", "postgres"),
                                .given_password = environment_or("POSTGRES_PASSWORD", NULL)};
    account->database = environment_or("POSTGRES_DB", account->user);
    if (strlen(account->user) > NAME_MAX_BYTES || strlen(account->database) > NAME_MAX_BYTES) {
        return status_fail(STATUS_REFUSED,
                           "POSTGRES_USER and POSTGRES_DB may have at most %d bytes",
                           NAME_MAX_BYTES);
    }
    const char *password = account->given_password ? account->given_password : account->generated;
    if ((!account->given_password && !generate_password(account->generated)) ||
        !password_make_verifier(password, account->verifier)) {
        return status_fail(STATUS_IO, "the system gives no random numbers");
    }
    return STATUS_OK;
}

static enum status keep_password(int folder, const char *password) {
    int file = openat(folder, PASSWORD_FILE, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    bool kept = file >= 0 && dprintf(file, "%s\n", password) == ACCOUNT_GENERATED_BYTES + 1 &&
                fsync(file) == 0 && fsync(folder) == 0;
    enum status status =
        kept ? STATUS_OK
             : status_fail(STATUS_IO, "cannot write " PASSWORD_FILE ": %s", strerror(errno));
    if (file >= 0) {
        close(file);
    }
    return status;
}

static bool logs_in(struct instance *engine, const char *user, const char *password) {
    char verifier[LOGIN_VERIFIER_MAX_BYTES];
    return engine_find_verifier(engine, user, verifier) && password_matches(password, verifier);
}

static void recall_password(struct account *account, struct instance *engine, int folder) {
    int file = openat(folder, PASSWORD_FILE, O_RDONLY | O_CLOEXEC);
    if (file < 0 || read(file, account->generated, ACCOUNT_GENERATED_BYTES) < 0 ||
        !logs_in(engine, account->user, account->generated)) {
        account->generated[0] = '\0';
    }
    if (file >= 0) {
        close(file);
    }
    if (account->given_password && !logs_in(engine, account->user, account->given_password)) {
        log_event(LOG_WARNING, "POSTGRES_PASSWORD is ignored: it applies to a new folder only");
        account->given_password = NULL;
    }
}

enum status account_settle(struct account *account, struct instance *engine, const char *folder,
                           bool created) {
    int opened = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (opened < 0) {
        return status_fail(STATUS_IO, "cannot open \"%s\": %s", folder, strerror(errno));
    }
    enum status status = STATUS_OK;
    if (!created) {
        recall_password(account, engine, opened);
    } else if (!account->given_password) {
        status = keep_password(opened, account->generated);
    }
    close(opened);
    return status;
}

static void append_escaped(struct buffer *url, const char *text) {
    for (; *text; text++) {
        if (ascii_is_alpha(*text) || ascii_is_digit(*text) || strchr("-._~", *text)) {
            buffer_byte(url, *text);
        } else {
            buffer_format(url, "%%%02X", (uint8_t)*text);
        }
    }
}

void account_format_url(const struct account *account, const struct listeners *listeners,
                        bool with_given_password, struct buffer *url) {
    const char *password = with_given_password && account->given_password ? account->given_password
                                                                          : account->generated;
    buffer_string(url, "postgresql://");
    append_escaped(url, account->user);
    if (password[0]) {
        buffer_byte(url, ':');
        append_escaped(url, password);
    }
    buffer_byte(url, '@');
    if (listeners->address[0] == '/') {
        append_escaped(url, listeners->address);
    } else {
        buffer_format(url, strchr(listeners->address, ':') ? "[%s]" : "%s", listeners->address);
    }
    buffer_format(url, ":%d/", listeners->port);
    append_escaped(url, account->database);
}
