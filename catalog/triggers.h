/* triggers.h: a question about a relation's triggers that binding and COPY both ask. */
#pragma once

#include "catalog/catalog.h"

/* `event` is TRIGGER_INSERT, TRIGGER_UPDATE or TRIGGER_DELETE. */
static inline bool view_has_instead_trigger(struct query *query, const struct relation *view,
                                            uint32_t event) {
    uint32_t wanted = TRIGGER_INSTEAD | event;
    struct object_list triggers = catalog_children(query, OBJECT_TRIGGER, view->object.oid);
    list_each(trigger, triggers) {
        if ((((const struct trigger *)*trigger)->flags & wanted) == wanted) {
            return true;
        }
    }
    return false;
}
