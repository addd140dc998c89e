/* nextval.h: what a connection remembers of the sequences that it has used. */
#pragma once

#include "base/query.h"

/* DISCARD SEQUENCES. */
void nextval_forget(struct query *query);
