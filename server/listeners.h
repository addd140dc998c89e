/* listeners.h: the sockets on which a server accepts connections. */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>

#include "base/status.h"

enum { LISTENERS_MAX = 16, LISTENERS_PATH_BYTES = 108, PEER_USER_BYTES = 64 };

struct listeners {
    int sockets[LISTENERS_MAX];
    size_t count;
    int port;
    char address[LISTENERS_PATH_BYTES]; /* at which this machine reaches the first, or its folder */
};

/* `addresses` are names or numbers between commas, or "*" for all. Port zero picks a free one.
 * Each of the `folders`, also between commas, gets a Unix-domain socket. */
enum status listeners_open(struct listeners *listeners, const char *addresses, const char *folders,
                           int port);
/* Turns newcomers away from now on. */
void listeners_refuse(const struct listeners *listeners);
void listeners_close(struct listeners *listeners);

struct peer {
    int socket; /* does not block */
    int port;
    char address[INET6_ADDRSTRLEN]; /* empty on a Unix-domain socket */
    char user[PEER_USER_BYTES];     /* of the process at the other end of one, or empty */
    bool is_loopback;
};

/* False, with errno set, if nobody is waiting or the system has no room. */
bool listeners_accept(int listener, struct peer *peer);
