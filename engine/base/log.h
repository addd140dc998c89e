/* log.h: the server's log, a line per event on standard error. Any thread may call it. */
#pragma once

#include "base/macros.h"

enum log_level { LOG_INFO, LOG_WARNING, LOG_ERROR };

/* Control characters are escaped, so a user's text cannot forge a line. */
void log_event(enum log_level level, const char *format, ...) PRINTF_LIKE(2);
