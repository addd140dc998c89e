/* subcommand_serve.c: from a command line to a running server, and back. The cheap refusals come
 * first, so that a mistake leaves no new folder behind. */
#include <errno.h>
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "base/log_entry.h"
#include "server/account.h"
#include "server/server.h"
#include "server/subcommand.h"

struct launch {
    const struct invocation *invocation;
    struct tls_identity tls;
    struct listeners listeners, http_listeners;
    struct account account;
};

/* The URL is all that goes to standard output, so a script can read it and know that we are up. */
static void announce(void *context) {
    const struct launch *launch = context;
    struct buffer url = {0};
    account_format_url(&launch->account, &launch->listeners, launch->invocation->temporary, &url);
    log_event(LOG_INFO, "Loxo " LOXO_VERSION " is ready to accept connections on port %d",
              launch->listeners.port);
    printf("%s\n", buffer_terminate(&url));
    fflush(stdout);
    buffer_free(&url);
}

static enum status serve_folder(struct launch *launch, const char *folder) {
    struct account *account = &launch->account;
    struct engine_options options = {
        .folder = folder,
        .defaults = launch->invocation->defaults,
        .seed = {account->user, account->verifier, account->database},
    };
    struct instance *engine;
    bool created;
    enum status status = engine_open(&options, &created, &engine);
    if (status != STATUS_OK) {
        return status;
    }
    status = account_settle(account, engine, folder, created);
    if (status == STATUS_OK) {
        status = server_run(&(struct server_options){engine, &launch->listeners,
                                                     launch->tls.context ? &launch->tls : NULL,
                                                     announce, launch, &launch->http_listeners});
    }
    enum status closed = engine_close(engine);
    return closed != STATUS_OK ? closed : status;
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *walk) {
    return remove(path);
}

static enum status serve_temporary_folder(struct launch *launch) {
    enum { OPEN_FOLDERS = 8 };
    const char *parent = getenv("TMPDIR");
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s/loxo-XXXXXX", parent && parent[0] ? parent : "/tmp");
    if (!mkdtemp(folder)) {
        return status_fail(STATUS_IO, "cannot create a temporary folder: %s", strerror(errno));
    }
    enum status status = settings_defaults_load(launch->invocation->defaults, folder);
    if (status == STATUS_OK) {
        status = serve_folder(launch, folder);
    }
    nftw(folder, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
    return status;
}

static enum status load_tls(struct launch *launch) {
    const struct settings_defaults *defaults = launch->invocation->defaults;
    const char *certificate = settings_defaults_text(defaults, "ssl_cert_file");
    const char *key = settings_defaults_text(defaults, "ssl_key_file");
    if (!certificate[0] && !key[0]) {
        return STATUS_OK;
    }
    if (!certificate[0] || !key[0]) {
        return status_fail(STATUS_REFUSED, "TLS needs both ssl_cert_file and ssl_key_file");
    }
    return tls_identity_load(&launch->tls, certificate, key);
}

static enum status open_listeners(struct launch *launch) {
    const struct invocation *invocation = launch->invocation;
    bool any_port = invocation->temporary && !invocation->port_given;
    enum status status = listeners_open(
        &launch->listeners, settings_defaults_text(invocation->defaults, "listen_addresses"),
        settings_defaults_text(invocation->defaults, "unix_socket_directories"),
        any_port ? 0 : (int)settings_defaults_number(invocation->defaults, "port"));
    if (status != STATUS_OK ||
        launch->listeners.port == settings_defaults_number(invocation->defaults, "port")) {
        return status;
    }
    char port[16];
    snprintf(port, sizeof port, "%d", launch->listeners.port);
    return settings_defaults_set(invocation->defaults, "port", port);
}

static enum status open_http_listeners(struct launch *launch) {
    const struct settings_defaults *defaults = launch->invocation->defaults;
    const char *addresses = settings_defaults_text(defaults, "http_listen_addresses");
    int port = (int)settings_defaults_number(defaults, "http_port");
    if (port == 0 || listeners_open(&launch->http_listeners, addresses, "", port) == STATUS_OK) {
        return STATUS_OK;
    }
    return status_fail(
        STATUS_REFUSED,
        "cannot serve HTTP on \"%s\" port %d: check http_listen_addresses, and that http_port is free",
        addresses, port);
}

enum status subcommand_serve(const struct invocation *invocation) {
    struct launch launch = {invocation};
    enum status status = invocation->folder
                             ? settings_defaults_load(invocation->defaults, invocation->folder)
                             : STATUS_OK;
    if (status == STATUS_OK) {
        log_set_format(
            (enum log_format)settings_defaults_number(invocation->defaults, "log_format"));
        status = load_tls(&launch);
    }
    if (status == STATUS_OK) {
        status = open_listeners(&launch);
    }
    if (status == STATUS_OK) {
        status = open_http_listeners(&launch);
    }
    if (status == STATUS_OK) {
        status = account_prepare(&launch.account);
    }
    if (status == STATUS_OK) {
        status = invocation->temporary ? serve_temporary_folder(&launch)
                                       : serve_folder(&launch, invocation->folder);
    }
    listeners_close(&launch.listeners);
    listeners_close(&launch.http_listeners);
    tls_identity_free(&launch.tls);
    return status;
}
