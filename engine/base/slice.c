#include "base/slice.h"

bool slice_cut(struct slice *rest, char separator, struct slice *piece) {
    if (!rest->data) {
        return false;
    }
    const char *found = memchr(rest->data, separator, rest->len);
    *piece = slice_of(rest->data, found ? (size_t)(found - rest->data) : rest->len);
    *rest = found ? slice_skip(*rest, piece->len + 1) : slice_of(NULL, 0);
    return true;
}

struct slice slice_trim(struct slice slice) {
    while (slice.len > 0 && ascii_is_space(slice.data[0])) {
        slice = slice_skip(slice, 1);
    }
    while (slice.len > 0 && ascii_is_space(slice.data[slice.len - 1])) {
        slice.len--;
    }
    return slice;
}

bool slice_equal_fold(struct slice slice, const char *word) {
    for (size_t i = 0; i < slice.len; i++) {
        if (word[i] == '\0' || ascii_lower(slice.data[i]) != ascii_lower(word[i])) {
            return false;
        }
    }
    return word[slice.len] == '\0';
}
