#include "server/listeners.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <unistd.h>

#include "base/slice.h"

enum { BACKLOG = 4096 };

union endpoint {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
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

enum status listeners_open(struct listeners *listeners, const char *addresses, int port) {
    *listeners = (struct listeners){.port = port};
    enum status status = STATUS_OK;
    for (struct slice rest = slice_of_string(addresses), item;
         status == STATUS_OK && slice_cut(&rest, ',', &item);) {
        char name[NI_MAXHOST];
        snprintf(name, sizeof name, "%.*s", SLICE_ARG(slice_trim(item)));
        status = name[0] ? listen_at_name(listeners, name) : STATUS_OK;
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
        close(listeners->sockets[--listeners->count]);
    }
}

bool listeners_accept(int listener, struct peer *peer) {
    union endpoint endpoint;
    peer->socket = accept4(listener, &endpoint.any, &(socklen_t){sizeof endpoint},
                           SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (peer->socket < 0) {
        return false;
    }
    peer->port = describe_endpoint(&endpoint, peer->address);
    peer->is_loopback =
        endpoint.any.sa_family == AF_INET6
            ? IN6_IS_ADDR_LOOPBACK(&endpoint.v6.sin6_addr)
            : ntohl(endpoint.v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return true;
}
