/* redact.h: statements as they may be shown to others. Nothing here raises.
 * A password can be in any string, so logs and pg_stat_statements get a statement's *outline*: its
 * tokens, with $1, $2 and so on for the literals, and no comments. */
#pragma once

#include "base/buffer.h"
#include "base/query.h"
#include "sql/ast_statement.h"

/* Appends the outline to a heap buffer, and cuts it short at about `max_bytes`. */
void redact_outline(const struct query *query, const struct ast_statement *ast, size_t max_bytes,
                    struct buffer *out);
/* Equal for outlines that differ only in spacing, the case of unquoted words and the numbers after
 * $. Never zero. It allocates nothing. */
uint64_t redact_fingerprint(const struct query *query, const struct ast_statement *ast);

/* For views that show text as it was sent, which may not parse: ends it where a password could
 * begin. The result is `text`, or in query->arena. */
const char *redact_passwords(struct query *query, const char *text);
