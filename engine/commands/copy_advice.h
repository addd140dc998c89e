/* copy_advice.h: names the likely cause when a file that somebody saved does not load. */
#pragma once

#include "commands/copy_reader.h"

/* A hint for an error in the reader's latest record, or NULL. `column` is the one whose field was
 * refused, or NULL. */
const char *copy_advise(struct query *query, const struct copy_reader *reader,
                        const struct copy_column *column, const struct error *error);

/* The column of the first invalid byte of a CSV record that was refused for it, or NULL. */
const struct copy_column *copy_misencoded_column(const struct copy_reader *reader);

enum date_reading {
    DATE_READS_ONE_WAY, /* and says nothing about other dates */
    DATE_READS_BOTH_WAYS,
    DATE_READS_DAY_FIRST,
    DATE_READS_MONTH_FIRST,
};
/* How text that begins like 01/02/2024 can be understood. */
enum date_reading copy_date_reading(struct slice text);

#define COPY_DATE_ORDER_HINT                                                                       \
    "If the day comes first, SET DateStyle = 'ISO, DMY' before COPY; if the month, 'ISO, MDY'."
