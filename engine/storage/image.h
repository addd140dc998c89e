/* image.h: a page in fewer bytes. An image is a zstd frame of the page, or else the page's
 * leaf_form: a zero byte, a u16 length and the numbers, and a zstd frame of the text. Any thread
 * may call. */
#pragma once

#include <stdatomic.h>

#include "base/slice.h"
#include "base/status.h"

enum { IMAGE_SPARE_CONTEXTS = 4 };

/* Starts zeroed. */
struct image_codec {
    _Atomic(void *) compressors[IMAGE_SPARE_CONTEXTS], decompressors[IMAGE_SPARE_CONTEXTS];
};

void image_codec_free(struct image_codec *codec);
/* A page is aligned as a struct node is.
 * Writes less than PAGE_BYTES. Returns how much, or zero if that would save too little. */
size_t image_compress(struct image_codec *codec, const void *page, char *image);
/* STATUS_CORRUPT, with no detail, if it is no image. */
enum status image_expand(struct image_codec *codec, struct slice image, void *page);
