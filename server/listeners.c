#include "server/listeners.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <pwd.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/slice.h"

enum { BACKLOG = 4096 };

union endpoint {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
    struct sockaddr_un local;
};

/* Returns the port. */
static int describe_endpoint(const union endpoint *endpoint, char address[INET6_ADDRSTRLEN]) {
    bool v6 = endpoint->any.sa_family == AF_INET6;
    inet_ntop(endpoint->any.sa_family,
              v6 ? (const void *)&endpoint->v6.sin6_addr : (const void *)&endpoint->v4.sin_addr,
              address, INET6_ADDRSTRLEN);
    return ntohs(v6 ? endpoint->v6.sin6_port : endpoint->v4.sin_port);
}

static void enable(int socket, int level, int option) {
    setsockopt(socket, level, option, &(int){1}, sizeof(int));
}

static void note_first_listener(struct listeners *listeners) {
    union endpoint bound;
    getsockname(listeners->sockets[0], &bound.any, &(socklen_t){sizeof bound});
    listeners->port = describe_endpoint(&bound, listeners->address);
    if (strcmp(listeners->address, "0.0.0.0") == 0) {
        strcpy(listeners->address, "127.0.0.1");
    } else if (strcmp(listeners->address, "::") == 0) {
        strcpy(listeners->address, "::1");
    }
}

/* Returns zero or an errno. */
static int listen_at(struct listeners *listeners, const struct addrinfo *place) {
    union endpoint endpoint;
    memcpy(&endpoint, place->ai_addr, place->ai_addrlen);
    bool v6 = place->ai_family == AF_INET6;
    *(v6 ? &endpoint.v6.sin6_port : &endpoint.v4.sin_port) = htons((uint16_t)listeners->port);
    if (listeners->count == LISTENERS_MAX) {
        return EMFILE;
    }
    int listener = socket(place->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener < 0) {
        return errno;
    }
    enable(listener, SOL_SOCKET, SO_REUSEADDR);
    enable(listener, SOL_SOCKET, SO_KEEPALIVE); /* Connections inherit this and the next. */
    enable(listener, IPPROTO_TCP, TCP_NODELAY);
    if (v6) {
        enable(listener, IPPROTO_IPV6, IPV6_V6ONLY);
    }
    if (bind(listener, &endpoint.any, place->ai_addrlen) != 0 || listen(listener, BACKLOG) != 0) {
        int error = errno;
        close(listener);
        return error;
    }
    listeners->sockets[listeners->count++] = listener;
    if (listeners->count == 1) {
        note_first_listener(listeners);
    }
    return 0;
}

static bool repeats_earlier(const struct addrinfo *places, const struct addrinfo *place) {
    for (; places != place; places = places->ai_next) {
        if (places->ai_addrlen == place->ai_addrlen &&
            memcmp(places->ai_addr, place->ai_addr, place->ai_addrlen) == 0) {
            return true;
        }
    }
    return false;
}

/* A name may stand for addresses that this machine lacks, as long as one of them works. */
static enum status listen_at_name(struct listeners *listeners, const char *name) {
    struct addrinfo wanted = {.ai_flags = AI_PASSIVE, .ai_socktype = SOCK_STREAM}, *places;
    int error = getaddrinfo(strcmp(name, "*") == 0 ? NULL : name, "0", &wanted, &places);
    if (error) {
        return status_fail(STATUS_REFUSED, "cannot listen on \"%s\": %s", name,
                           gai_strerror(error));
    }
    size_t count_before = listeners->count;
    for (struct addrinfo *place = places; place && error != EADDRINUSE; place = place->ai_next) {
        error = repeats_earlier(places, place) ? error : listen_at(listeners, place);
    }
    freeaddrinfo(places);
    if (error == EADDRINUSE) {
        return status_fail(STATUS_REFUSED,
                           "port %d on %s is already in use: stop the server that has it, or "
                           "choose another with --port",
                           listeners->port, name);
    }
    if (listeners->count == count_before) {
        return status_fail(STATUS_REFUSED, "cannot listen on %s port %d: %s", name, listeners->port,
                           strerror(error));
    }
    return STATUS_OK;
}

/* Whether the file is a socket that a server left behind when it was killed. */
static bool is_abandoned(const union endpoint *endpoint) {
    struct stat facts;
    if (lstat(endpoint->local.sun_path, &facts) != 0 || !S_ISSOCK(facts.st_mode)) {
        return false;
    }
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (probe < 0) {
        return false;
    }
    bool is_dead =
        connect(probe, &endpoint->any, sizeof endpoint->local) != 0 && errno == ECONNREFUSED;
    close(probe);
    return is_dead;
}

/* Returns zero or an errno. Anyone who can reach the folder may connect: the host rules decide. */
static int listen_at_path(struct listeners *listeners, const union endpoint *endpoint) {
    const char *path = endpoint->local.sun_path;
    if (listeners->count == LISTENERS_MAX) {
        return EMFILE;
    }
    if (is_abandoned(endpoint)) {
        unlink(path);
    }
    int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener < 0) {
        return errno;
    }
    listeners->sockets[listeners->count++] = listener;
    bool listens = bind(listener, &endpoint->any, sizeof endpoint->local) == 0 &&
                   chmod(path, ACCESSPERMS) == 0 && listen(listener, BACKLOG) == 0;
    return listens ? 0 : errno;
}

static enum status listen_in_folder(struct listeners *listeners, const char *folder) {
    union endpoint endpoint = {.local.sun_family = AF_UNIX};
    size_t length = (size_t)snprintf(endpoint.local.sun_path, sizeof endpoint.local.sun_path,
                                     "%s/.s.PGSQL.%d", folder, listeners->port);
    if (folder[0] != '/' || listeners->port == 0) {
        return status_fail(STATUS_REFUSED,
                           "a socket in \"%s\" needs an absolute path and a port number", folder);
    }
    int error = length < sizeof endpoint.local.sun_path ? listen_at_path(listeners, &endpoint)
                                                        : ENAMETOOLONG;
    if (error) {
        return status_fail(STATUS_REFUSED, "cannot create a socket for port %d in \"%s\": %s",
                           listeners->port, folder, strerror(error));
    }
    if (listeners->count == 1) {
        strcpy(listeners->address, folder);
    }
    return STATUS_OK;
}

static enum status listen_at_each(struct listeners *listeners, const char *places,
                                  enum status (*listen_at_one)(struct listeners *, const char *)) {
    enum status status = STATUS_OK;
    for (struct slice rest = slice_of_string(places), item;
         status == STATUS_OK && slice_cut(&rest, ',', &item);) {
        char name[NI_MAXHOST];
        snprintf(name, sizeof name, "%.*s", SLICE_ARG(slice_trim(item)));
        status = name[0] ? listen_at_one(listeners, name) : STATUS_OK;
    }
    return status;
}

enum status listeners_open(struct listeners *listeners, const char *addresses, const char *folders,
                           int port) {
    *listeners = (struct listeners){.port = port};
    enum status status = listen_at_each(listeners, addresses, listen_at_name);
    if (status == STATUS_OK) {
        status = listen_at_each(listeners, folders, listen_in_folder);
    }
    if (status == STATUS_OK && listeners->count == 0) {
        status = status_fail(STATUS_REFUSED, "listen_addresses names no address");
    }
    if (status != STATUS_OK) {
        listeners_close(listeners);
    }
    return status;
}

void listeners_refuse(const struct listeners *listeners) {
    for (size_t i = 0; i < listeners->count; i++) {
        shutdown(listeners->sockets[i], SHUT_RDWR);
    }
}

void listeners_close(struct listeners *listeners) {
    while (listeners->count > 0) {
        int listener = listeners->sockets[--listeners->count];
        union endpoint bound = {.local.sun_family = AF_UNSPEC};
        getsockname(listener, &bound.any, &(socklen_t){sizeof bound});
        if (bound.any.sa_family == AF_UNIX && bound.local.sun_path[0]) {
            unlink(bound.local.sun_path);
        }
        close(listener);
    }
}

static void identify_process(struct peer *peer) {
    struct ucred process;
    struct passwd entry, *found;
    char strings[4096];
    if (getsockopt(peer->socket, SOL_SOCKET, SO_PEERCRED, &process, &(socklen_t){sizeof process}) ==
            0 &&
        getpwuid_r(process.uid, &entry, strings, sizeof strings, &found) == 0 && found &&
        strlen(found->pw_name) < sizeof peer->user) {
        strcpy(peer->user, found->pw_name);
    }
}

bool listeners_accept(int listener, struct peer *peer) {
    union endpoint endpoint;
    peer->socket = accept4(listener, &endpoint.any, &(socklen_t){sizeof endpoint},
                           SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (peer->socket < 0) {
        return false;
    }
    *peer = (struct peer){peer->socket, .is_loopback = true};
    if (endpoint.any.sa_family == AF_UNIX) {
        identify_process(peer);
        return true;
    }
    peer->port = describe_endpoint(&endpoint, peer->address);
    peer->is_loopback =
        endpoint.any.sa_family == AF_INET6
            ? IN6_IS_ADDR_LOOPBACK(&endpoint.v6.sin6_addr)
            : ntohl(endpoint.v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return true;
}
