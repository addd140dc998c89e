/* main.c: the command line. */
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "server/subcommand.h"

enum { EXIT_USAGE = 2 };

static const char usage[] =
    "Loxo is a SQL and document server for PostgreSQL's clients.\n"
    "\n"
    "Usage:\n"
    "  loxo --data DIR [OPTION]...   serve DIR, creating it if it is missing or empty\n"
    "  loxo --temp [OPTION]...       serve a throwaway folder on a free port\n"
    "  loxo check --data DIR         verify a folder that is not being served\n"
    "  loxo backup --url URL --file FILE\n"
    "                                copy a running server; FILE may be - for standard output\n"
    "  loxo restore --file FILE --data DIR [--archive DIR [--until TIME]]\n"
    "                                make a new folder from a backup and the archived log\n"
    "\n"
    "Options:\n"
    "  -D, --data DIR       the data folder\n"
    "  -p, --port N         the TCP port (default 5432)\n"
    "      --listen ADDR    addresses between commas, or * for all (default 127.0.0.1)\n"
    "  -c NAME=VALUE        a setting, overriding DIR/loxo.conf; may be repeated\n"
    "      --url URL        the server, as for psql (default: from the PG variables)\n"
    "      --file FILE      the backup\n"
    "      --archive DIR    the archive_directory of the server that was backed up\n"
    "      --until TIME     leave out the commits after this time (UTC unless it has a zone)\n"
    "  -h, --help           show this help\n"
    "  -V, --version        show the version\n"
    "\n"
    "A new folder takes its first account from the environment:\n"
    "  POSTGRES_USER        the superuser (default postgres)\n"
    "  POSTGRES_PASSWORD    its password (default: one is generated and shown)\n"
    "  POSTGRES_DB          its database (default: named after the user)\n"
    "\n"
    "The connection URL is printed once the server is ready. SIGTERM or SIGINT stops it.\n";

/* Long options that have no letter. */
enum {
    OPTION_LISTEN = 256,
    OPTION_TEMPORARY,
    OPTION_URL,
    OPTION_FILE,
    OPTION_ARCHIVE,
    OPTION_UNTIL
};

enum argument {
    ARG_DATA = 1,
    ARG_TEMP = 2,
    ARG_URL = 4,
    ARG_FILE = 8,
    ARG_ARCHIVE = 16,
    ARG_UNTIL = 32
};
static const char *const argument_names[] = {"--data", "--temp",    "--url",
                                             "--file", "--archive", "--until"};

static const struct subcommand {
    const char *name;
    enum status (*run)(const struct invocation *invocation);
    unsigned required, optional; /* of enum argument */
} subcommands[] = {
    {"serve", subcommand_serve, ARG_DATA, ARG_TEMP}, /* the default */
    {"check", subcommand_check, ARG_DATA},
    {"backup", subcommand_backup, ARG_FILE, ARG_URL},
    {"restore", subcommand_restore, ARG_DATA | ARG_FILE, ARG_ARCHIVE | ARG_UNTIL},
};

static const struct option long_options[] = {
    {"data", required_argument, NULL, 'D'},
    {"port", required_argument, NULL, 'p'},
    {"listen", required_argument, NULL, OPTION_LISTEN},
    {"temp", no_argument, NULL, OPTION_TEMPORARY},
    {"url", required_argument, NULL, OPTION_URL},
    {"file", required_argument, NULL, OPTION_FILE},
    {"archive", required_argument, NULL, OPTION_ARCHIVE},
    {"until", required_argument, NULL, OPTION_UNTIL},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {0},
};

static enum status set(struct invocation *invocation, const char *name, const char *value) {
    invocation->port_given |= slice_equal_fold(slice_of_string(name), "port");
    return settings_defaults_set(invocation->defaults, name, value);
}

static enum status assign(struct invocation *invocation, const char *assignment) {
    const char *equals = strchr(assignment, '=');
    if (!equals) {
        return status_fail(STATUS_REFUSED, "-c needs NAME=VALUE, not \"%s\"", assignment);
    }
    char name[256];
    snprintf(name, sizeof name, "%.*s", (int)(equals - assignment), assignment);
    return set(invocation, name, equals + 1);
}

static enum status apply_option(struct invocation *invocation, int option, const char *argument) {
    switch (option) {
    case 'D':
        invocation->folder = optarg;
        return STATUS_OK;
    case OPTION_TEMPORARY:
        invocation->temporary = true;
        return STATUS_OK;
    case OPTION_URL:
        invocation->url = optarg;
        return STATUS_OK;
    case OPTION_FILE:
        invocation->file = optarg;
        return STATUS_OK;
    case OPTION_ARCHIVE:
        invocation->archive = optarg;
        return STATUS_OK;
    case OPTION_UNTIL:
        invocation->until = optarg;
        return STATUS_OK;
    case 'p':
        return set(invocation, "port", optarg);
    case OPTION_LISTEN:
        return set(invocation, "listen_addresses", optarg);
    case 'c':
        return assign(invocation, optarg);
    case 'h':
        fputs(usage, stdout);
        exit(EXIT_SUCCESS);
    case 'V':
        puts("loxo " LOXO_VERSION);
        exit(EXIT_SUCCESS);
    case ':':
        return status_fail(STATUS_REFUSED, "%s needs a value", argument);
    default:
        return status_fail(STATUS_REFUSED, "unknown option %s", argument);
    }
}

static const struct subcommand *subcommand_named(const char *name) {
    for (size_t i = 0; i < COUNT_OF(subcommands); i++) {
        if (strcmp(name, subcommands[i].name) == 0) {
            return &subcommands[i];
        }
    }
    return NULL;
}

static enum status check_arguments(const struct invocation *invocation,
                                   const struct subcommand *subcommand) {
    if (invocation->temporary && (invocation->folder || !(subcommand->optional & ARG_TEMP))) {
        return status_fail(STATUS_REFUSED, "--temp goes with neither --data nor a command");
    }
    unsigned given = (invocation->folder || invocation->temporary ? ARG_DATA : 0) |
                     (invocation->url ? ARG_URL : 0) | (invocation->file ? ARG_FILE : 0) |
                     (invocation->archive ? ARG_ARCHIVE : 0) | (invocation->until ? ARG_UNTIL : 0);
    unsigned stray = given & ~(subcommand->required | subcommand->optional);
    unsigned missing = (subcommand->required | (invocation->until ? ARG_ARCHIVE : 0)) & ~given;
    if (stray) {
        return status_fail(STATUS_REFUSED, "%s does not go with \"%s\"",
                           argument_names[__builtin_ctz(stray)], subcommand->name);
    }
    if (missing & ARG_DATA) {
        return status_fail(STATUS_REFUSED, "name a data folder with --data DIR");
    }
    return missing ? status_fail(STATUS_REFUSED, "%s is missing",
                                 argument_names[__builtin_ctz(missing)])
                   : STATUS_OK;
}

static enum status read_command_line(int count, char **arguments, struct invocation *invocation,
                                     const struct subcommand **subcommand) {
    for (int option;
         (option = getopt_long(count, arguments, ":D:p:c:hV", long_options, NULL)) >= 0;) {
        enum status status = apply_option(invocation, option, arguments[optind - 1]);
        if (status != STATUS_OK) {
            return status;
        }
    }
    *subcommand = optind < count ? subcommand_named(arguments[optind]) : &subcommands[0];
    if (!*subcommand) {
        return status_fail(STATUS_REFUSED, "unknown command \"%s\"", arguments[optind]);
    }
    if (optind + 1 < count) {
        return status_fail(STATUS_REFUSED, "unexpected argument \"%s\"", arguments[optind + 1]);
    }
    return check_arguments(invocation, *subcommand);
}

int main(int count, char **arguments) {
    umask(S_IRWXG | S_IRWXO);
    /* A lost client and a file size limit must be errors of one call, not the end of us. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    struct invocation invocation = {.defaults = settings_defaults_create()};
    if (!invocation.defaults) {
        fputs("loxo: out of memory\n", stderr);
        return EXIT_FAILURE;
    }
    const struct subcommand *subcommand = NULL;
    int exit_code = EXIT_SUCCESS;
    if (read_command_line(count, arguments, &invocation, &subcommand) != STATUS_OK) {
        fprintf(stderr, "loxo: %s (see loxo --help)\n", status_detail());
        exit_code = EXIT_USAGE;
    } else if (subcommand->run(&invocation) != STATUS_OK) {
        fprintf(stderr, "loxo: %s\n", status_detail());
        exit_code = EXIT_FAILURE;
    }
    settings_defaults_destroy(invocation.defaults);
    return exit_code;
}
