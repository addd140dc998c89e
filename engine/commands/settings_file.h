/* settings_file.h: the settings files of a data folder. A line is
 *     name = value    # comment
 * where the `=` is optional, and a value with spaces or a # is in single quotes, a quote within it
 * being doubled. A byte-order mark and CRLF are ignored. */
#pragma once

#include "base/list.h"
#include "base/query.h"

#define SETTINGS_FILE_NAME "loxo.conf"           /* the operator's */
#define SETTINGS_AUTO_FILE_NAME "loxo.auto.conf" /* ALTER SYSTEM's, which overrides it */

struct setting_line {
    const char *name, *value;
    const char *path;
    int number;
};
LIST_TYPE(setting_line_list, struct setting_line);

/* Nothing if the file is missing. Raises F0000, naming the line, if one is malformed. */
struct setting_line_list settings_file_read(struct query *query, const char *folder,
                                            const char *name);
