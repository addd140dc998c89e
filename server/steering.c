#include "server/steering.h"

#include <sched.h>
#include <sys/socket.h>

#include "server/connection.h"

enum { PERIOD_MS = 100, READS_TO_BE_BUSY = 8 };

static int busy_connections(const struct loop_load *load, uint32_t period) {
    uint32_t age = period - load->period;
    return age == 0 ? MAX(load->busy, load->busy_before) : age == 1 ? load->busy : 0;
}

static void count_as_busy(struct loop_load *load, uint32_t period) {
    if (load->period != period) {
        load->busy_before = period - load->period == 1 ? load->busy : 0;
        load->busy = 0;
        load->period = period;
    }
    load->busy++;
    load->processor = sched_getcpu();
}

static int incoming_processor(const struct connection *connection) {
    int processor = -1;
    getsockopt(connection->transport.socket, SOL_SOCKET, SO_INCOMING_CPU, &processor,
               &(socklen_t){sizeof processor});
    return processor;
}

static struct loop *loop_on(const struct server *server, int processor) {
    for (unsigned i = 0; i < server->loop_count; i++) {
        if (server->loops[i]->load.processor == processor) {
            return server->loops[i];
        }
    }
    return NULL;
}

struct loop *steering_choose(struct connection *connection) {
    struct loop *loop = connection->loop;
    uint32_t period = (uint32_t)(uv_now(&loop->events) / PERIOD_MS);
    if (++connection->load.reads < READS_TO_BE_BUSY || connection->load.period == period) {
        return NULL;
    }
    connection->load = (struct connection_load){.period = period};
    count_as_busy(&loop->load, period);
    int processor = incoming_processor(connection);
    struct loop *near = processor != loop->load.processor ? loop_on(loop->server, processor) : NULL;
    if (!near || busy_connections(&near->load, period) > busy_connections(&loop->load, period)) {
        return NULL;
    }
    loop->load.busy--;
    loop->load.busy_before--;
    near->load.busy++;
    near->load.busy_before++;
    return near;
}
