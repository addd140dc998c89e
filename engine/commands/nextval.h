/* nextval.h: what a connection remembers of the sequences that it has used. */
#pragma once

#include "base/query.h"

/* DISCARD SEQUENCES. */
void nextval_forget(struct query *query);
/* A loop thread gives up the current call: currval and lastval forget what it drew. */
void nextval_undo_attempt(struct query *query);
