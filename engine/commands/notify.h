/* notify.h: LISTEN and NOTIFY. A notification is handed to the listeners' inboxes when its sender
 * commits, and each listener passes it on between its own transactions, once that commit is
 * durable. */
#pragma once

/* NULL if memory ran out. */
struct notify_hub *notify_hub_create(void);
void notify_hub_destroy(struct notify_hub *hub);
