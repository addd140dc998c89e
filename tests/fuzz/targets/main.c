/* main.c: libFuzzer's entry points. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/fuzz/targets/fuzz.h"

int LLVMFuzzerInitialize(int *count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const struct target {
    const char *option;
    void (*run)(struct slice input);
} targets[] = {
    {"--target=protocol", fuzz_protocol},   {"--target=parser", fuzz_parser},
    {"--target=type_text", fuzz_type_text}, {"--target=type_binary", fuzz_type_binary},
    {"--target=json", fuzz_json},           {"--target=jsonpath", fuzz_jsonpath},
    {"--target=copy", fuzz_copy},           {"--target=log", fuzz_log},
};

static const struct target *chosen;

int LLVMFuzzerInitialize(int *count, char ***arguments) {
    for (int i = 1; i < *count; i++) {
        for (size_t t = 0; t < sizeof targets / sizeof *targets; t++) {
            if (strcmp((*arguments)[i], targets[t].option) == 0) {
                chosen = &targets[t];
                return 0;
            }
        }
    }
    fputs("Give one of these, and any of libFuzzer's options:\n", stderr);
    for (size_t t = 0; t < sizeof targets / sizeof *targets; t++) {
        fprintf(stderr, "  %s\n", targets[t].option);
    }
    exit(2);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    chosen->run(slice_of((const char *)data, size));
    return 0;
}

uint8_t fuzz_take_byte(struct slice *input) {
    if (input->len == 0) {
        return 0;
    }
    uint8_t byte = (uint8_t)input->data[0];
    *input = slice_skip(*input, 1);
    return byte;
}

void fuzz_fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    abort();
}
