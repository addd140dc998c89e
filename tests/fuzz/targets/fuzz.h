/* fuzz.h: what the libFuzzer targets share. One program holds them all, and --target=NAME picks
 * one. A target may refuse its input with any error but an internal one; it must not crash, leak
 * or hang. */
#pragma once

#include "session/session.h"

/* The role that targets run as. It is no superuser, so that no input can reach the files. */
#define FUZZ_USER "fuzzer"

void fuzz_protocol(struct slice input);
void fuzz_parser(struct slice input);
void fuzz_type_text(struct slice input);
void fuzz_type_binary(struct slice input);
void fuzz_json(struct slice input);
void fuzz_jsonpath(struct slice input);
void fuzz_copy(struct slice input);
void fuzz_log(struct slice input);

/* Takes a byte off the front, or gives zero if there is none. */
uint8_t fuzz_take_byte(struct slice *input);
/* Ends the process, so that libFuzzer keeps the input. */
_Noreturn void fuzz_fail(const char *format, ...) PRINTF_LIKE(1);

/* An engine in a temporary folder that trusts everyone, opened on first use. */
struct instance *fuzz_engine(void);
/* Runs SQL as FUZZ_USER and discards the results. COPY FROM STDIN reads `copy_data`. */
void fuzz_run(const char *sql, struct slice copy_data);
/* The same for one statement whose parameters are given as text. */
void fuzz_run_with(const char *sql, const struct slice *parameters, uint32_t count);
/* Runs `body` in a transaction of that session and an arena of its own. False if it raised. */
bool fuzz_try(void (*body)(struct query *, void *), void *context);
