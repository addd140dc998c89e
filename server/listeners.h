/* listeners.h: the sockets on which a server accepts connections. */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>

#include "base/status.h"

enum { LISTENERS_MAX = 16 };

struct listeners {
    int sockets[LISTENERS_MAX];
    size_t count;
    int port;
    char address[INET6_ADDRSTRLEN]; /* at which this machine reaches the first */
};

/* `addresses` are names or numbers between commas, or "*" for all. Port zero picks a free one. */
enum status listeners_open(struct listeners *listeners, const char *addresses, int port);
/* Turns newcomers away from now on. */
void listeners_refuse(const struct listeners *listeners);
void listeners_close(struct listeners *listeners);

struct peer {
    int socket; /* does not block */
    int port;
    char address[INET6_ADDRSTRLEN];
    bool is_loopback;
};

/* False, with errno set, if nobody is waiting or the system has no room. */
bool listeners_accept(int listener, struct peer *peer);
