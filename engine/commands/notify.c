#include "commands/notify.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/log.h"
#include "commands/command.h"

enum {
    PAYLOAD_MAX_BYTES = 7999,
    /* A listener that falls this far behind is disconnected, so that it knows it has missed some.
     */
    INBOX_MAX_BYTES = 256 << 20,
};

struct notify_hub {
    pthread_mutex_t mutex; /* guards the list, and each member's channels and inbox */
    struct listener *first;
};

/* What the transaction will do if it commits. */
struct action {
    enum { ACTION_LISTEN, ACTION_UNLISTEN, ACTION_NOTIFY } kind;
    const char *channel; /* NULL for UNLISTEN * */
    const char *payload;
    uint64_t clock;
    void **pending_mark; /* of a notification: not NULL while it is pending */
};

struct listener {
    struct client *client;
    struct listener *next;
    bool is_member;
    struct buffer channels; /* each terminated */
    struct buffer
        inbox; /* for each: the sender's id, then the channel and the payload, terminated */
    uint64_t inbox_lsn;
    atomic_bool has_mail;

    LIST_TYPE(action_list, struct action) actions; /* in the transaction's arena, as is the next */
    struct map pending; /* by channel and payload: equal notifications are sent once */
};

struct notify_hub *notify_hub_create(void) {
    struct notify_hub *hub = calloc(1, sizeof *hub);
    if (hub) {
        pthread_mutex_init(&hub->mutex, NULL);
    }
    return hub;
}

void notify_hub_destroy(struct notify_hub *hub) {
    if (hub) {
        pthread_mutex_destroy(&hub->mutex);
        free(hub);
    }
}

static struct notify_hub *hub_of(const struct query *query) {
    return query->client->instance->notifications;
}

static void append_terminated(struct buffer *buffer, const char *text) {
    buffer_append(buffer, text, strlen(text) + 1);
}

static char *find_channel(const struct listener *listener, const char *channel) {
    for (size_t at = 0; at < listener->channels.len;
         at += strlen(listener->channels.data + at) + 1) {
        if (strcmp(listener->channels.data + at, channel) == 0) {
            return listener->channels.data + at;
        }
    }
    return NULL;
}

static void drop_if_overwhelmed(struct listener *listener) {
    if (listener->inbox.failed || listener->channels.failed ||
        listener->inbox.len > INBOX_MAX_BYTES) {
        log_event(LOG_WARNING, "connection %d is too far behind with its notifications",
                  listener->client->id);
        buffer_free(&listener->inbox);
        buffer_free(&listener->channels);
        client_interrupt(listener->client, INTERRUPT_TERMINATE);
    }
}

static void change_channels(struct notify_hub *hub, struct listener *self,
                            const struct action *action) {
    char *found = action->channel ? find_channel(self, action->channel) : NULL;
    if (!action->channel) {
        self->channels.len = 0;
    } else if (action->kind == ACTION_LISTEN && !found) {
        append_terminated(&self->channels, action->channel);
        drop_if_overwhelmed(self);
    } else if (action->kind == ACTION_UNLISTEN && found) {
        size_t size = strlen(found) + 1;
        self->channels.len -= size;
        memmove(found, found + size, (size_t)(self->channels.data + self->channels.len - found));
    }
    if (!self->is_member) {
        self->is_member = true;
        self->next = hub->first;
        hub->first = self;
    }
}

static void post(struct notify_hub *hub, const struct client *sender, const struct action *action) {
    for (struct listener *listener = hub->first; listener; listener = listener->next) {
        if (!find_channel(listener, action->channel) ||
            listener->client->database != sender->database) {
            continue;
        }
        buffer_append(&listener->inbox, &sender->id, sizeof sender->id);
        append_terminated(&listener->inbox, action->channel);
        append_terminated(&listener->inbox, action->payload);
        listener->inbox_lsn = MAX(listener->inbox_lsn, sender->reply_lsn);
        drop_if_overwhelmed(listener);
        struct client_link *link = listener->client->link;
        if (!atomic_exchange(&listener->has_mail, true) && listener->client != sender &&
            link->wake) {
            link->wake(link);
        }
    }
}

static void forget_actions(struct listener *self) {
    self->actions = (struct action_list){0};
    self->pending = (struct map){0};
}

static void apply_actions(struct query *query, void *state) {
    struct listener *self = state;
    struct notify_hub *hub = hub_of(query);
    if (self->actions.count > 0) {
        pthread_mutex_lock(&hub->mutex);
        list_each(action, self->actions) {
            if (action->kind != ACTION_NOTIFY) {
                change_channels(hub, self, action);
            }
        }
        list_each(action, self->actions) {
            if (action->kind == ACTION_NOTIFY) {
                post(hub, self->client, action);
            }
        }
        pthread_mutex_unlock(&hub->mutex);
    }
    forget_actions(self);
}

static void undo_actions(struct query *query, void *state, uint64_t since) {
    struct listener *self = state;
    for (; self->actions.count > 0 && list_last(self->actions).clock >= since;
         self->actions.count--) {
        if (list_last(self->actions).pending_mark) {
            *list_last(self->actions).pending_mark = NULL;
        }
    }
    if (since == 0) {
        forget_actions(self);
    }
}

static void pass_on_mail(struct query *query, void *state) {
    struct listener *self = state;
    struct client *client = self->client;
    if (!atomic_load(&self->has_mail)) {
        return;
    }
    pthread_mutex_lock(&hub_of(query)->mutex);
    struct buffer mail = self->inbox;
    self->inbox = (struct buffer){0};
    atomic_store(&self->has_mail, false);
    client->reply_lsn = MAX(client->reply_lsn, self->inbox_lsn);
    pthread_mutex_unlock(&hub_of(query)->mutex);
    arena_defer(query->arena, free, mail.data);
    for (size_t at = 0; at < mail.len;) {
        const char *channel = mail.data + at + sizeof client->id,
                   *payload = channel + strlen(channel) + 1;
        client->link->notification(client->link, (int32_t)load_u32(mail.data + at), channel,
                                   payload);
        at = (size_t)(payload - mail.data) + strlen(payload) + 1;
    }
}

static void leave_hub(struct query *query, void *state) {
    struct listener *self = state;
    struct notify_hub *hub = hub_of(query);
    pthread_mutex_lock(&hub->mutex);
    for (struct listener **link = &hub->first; self->is_member; link = &(*link)->next) {
        if (*link == self) {
            *link = self->next;
            self->is_member = false;
            break;
        }
    }
    buffer_free(&self->channels);
    buffer_free(&self->inbox);
    pthread_mutex_unlock(&hub->mutex);
}

static const struct client_module notify_module = {
    sizeof(struct listener), .after_commit = apply_actions, .rollback = undo_actions,
    .idle = pass_on_mail,    .discard = leave_hub,          .close = leave_hub,
};

static struct listener *listener_of(struct query *query) {
    struct listener *self = client_state(query, &notify_module);
    if (!self->client) {
        self->client = query->client;
    }
    return self;
}

static void queue_action(struct query *query, struct action action) {
    struct arena *arena = query->client->transaction_arena;
    action.channel = arena_strdup(arena, action.channel);
    action.payload = arena_strdup(arena, action.payload);
    action.clock = query->client->clock;
    list_push(arena, &listener_of(query)->actions, action);
}

static void queue_notification(struct query *query, const char *channel, const char *payload) {
    const char *fault = !channel[0]                           ? "channel name cannot be empty"
                        : strlen(channel) > NAME_MAX_BYTES    ? "channel name too long"
                        : strlen(payload) > PAYLOAD_MAX_BYTES ? "payload string too long"
                                                              : NULL;
    if (fault) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "%s", fault);
    }
    struct arena *arena = query->client->transaction_arena;
    struct buffer key = buffer_in(query->arena);
    append_terminated(&key, channel);
    buffer_string(&key, payload);
    void **slot = map_slot(arena, &listener_of(query)->pending, buffer_contents(&key));
    void **mark = *slot = *slot ? *slot : arena_zalloc(arena, sizeof(void *));
    if (!*mark) {
        queue_action(query, (struct action){ACTION_NOTIFY, channel, payload, .pending_mark = mark});
        *mark = mark;
    }
}

static void listen(struct command *command) {
    queue_action(command->query,
                 (struct action){command->ast->kind == AST_LISTEN ? ACTION_LISTEN : ACTION_UNLISTEN,
                                 command->ast->name});
}

static void notify(struct command *command) {
    const struct ast_notify *statement = command->ast->notify;
    queue_notification(command->query, statement->channel,
                       statement->payload ? statement->payload : "");
}

COMMAND(AST_LISTEN, listen, COMMAND_QUICK | COMMAND_NO_SNAPSHOT);
COMMAND(AST_UNLISTEN, listen, COMMAND_QUICK | COMMAND_NO_SNAPSHOT);
COMMAND(AST_NOTIFY, notify, COMMAND_QUICK | COMMAND_NO_SNAPSHOT);

static union datum notify_function(struct call *call, const union datum *args) {
    struct arena *arena = call->query->arena;
    queue_notification(call->query, call->arg_is_null[0] ? "" : arena_string(arena, args[0].bytes),
                       call->arg_is_null[1] ? "" : arena_string(arena, args[1].bytes));
    return datum_i64(0);
}

static void listening_channels(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    struct listener *self = listener_of(query);
    struct buffer channels = {0};
    pthread_mutex_lock(&hub_of(query)->mutex);
    buffer_slice(&channels, buffer_contents(&self->channels));
    pthread_mutex_unlock(&hub_of(query)->mutex);
    arena_defer(query->arena, free, channels.data);
    for (size_t at = 0; at < channels.len; at += strlen(channels.data + at) + 1) {
        sink->emit(sink, &(struct value){datum_string(channels.data + at)});
    }
}

/* Of the fullest inbox. */
static union datum queue_usage(struct call *call, const union datum *args) {
    struct notify_hub *hub = hub_of(call->query);
    size_t most = 0;
    pthread_mutex_lock(&hub->mutex);
    for (const struct listener *listener = hub->first; listener; listener = listener->next) {
        most = MAX(most, listener->inbox.len);
    }
    pthread_mutex_unlock(&hub->mutex);
    return datum_f64((double)most / INBOX_MAX_BYTES);
}

FUNC_TABLE(notify){
    {"pg_notify(text, text) void", notify_function,
     FUNC_VOLATILE | FUNC_REPEATABLE | FUNC_CALLED_ON_NULL},
    {"pg_listening_channels() setof text", .rows = listening_channels, .flags = FUNC_STABLE},
    {"pg_notification_queue_usage() float8", queue_usage, FUNC_VOLATILE},
    {0},
};
